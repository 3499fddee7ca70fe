// SPDX-License-Identifier: GPL-3.0-or-later
#include "math/kalman_filter.h"
#include "tracking/channel_tracker.h"
#include "tracking/path_model.h"

#include <gtest/gtest.h>
#include <hwy/targets.h>

#include <random>

using namespace gr::otfs;

namespace
{

template <typename T>
small_matrix<T> random_matrix(int rows, int columns)
{
    std::mt19937 random(rows * 100 + columns);
    small_matrix<T> a;
    a.set_zero(rows, columns);
    for (int i = 0; i < rows; i++)
        for (int j = 0; j < columns; j++)
            a[i][j] = std::uniform_real_distribution<T>(-1, 1)(random);
    return a;
}

template <typename T>
double product_at(const small_matrix<T>& a, const small_matrix<T>& b, int i, int j)
{
    double sum = 0;
    for (int k = 0; k < a.columns(); k++)
        sum += a[i][k] * b[k][j];
    return sum;
}

double inner_product(const small_matrix<float>& a, const small_matrix<float>& b)
{
    double sum = 0;
    for (int i = 0; i < a.rows(); i++)
        for (int j = 0; j < a.columns(); j++)
            sum += a[i][j] * b[i][j];
    return sum;
}

} // namespace

TEST(small_matrix, every_target_multiplies_and_inverts)
{
    for (const auto target : hwy::SupportedAndGeneratedTargets()) {
        hwy::SetSupportedTargetsForTest(target);
        for (const int size : {1, 7, 16, 43}) {
            const auto a = random_matrix<float>(size + 2, size),
                       b = random_matrix<float>(size, size);
            small_matrix<float> product;
            multiply(a, b, product);
            auto positive = random_matrix<double>(size, size);
            for (int i = 0; i < size; i++) {
                positive[i][i] = size;
                for (int j = 0; j < i; j++)
                    positive[j][i] = positive[i][j];
            }
            small_matrix<double> inverse = positive, scratch;
            ASSERT_TRUE(invert_symmetric(inverse, scratch));
            for (int i = 0; i < size; i++)
                for (int j = 0; j < size; j++) {
                    ASSERT_NEAR(product[i + 2][j], product_at(a, b, i + 2, j), 1e-4)
                        << hwy::TargetName(target);
                    ASSERT_NEAR(product_at(positive, inverse, i, j), i == j, 1e-12)
                        << hwy::TargetName(target);
                }
            positive[size - 1][size - 1] = -1;
            EXPECT_FALSE(invert_symmetric(positive, scratch));
        }
    }
    hwy::SetSupportedTargetsForTest(0);
}

TEST(kalman_filter, both_updates_give_the_least_squares_line)
{
    const int count = 20;
    const auto values = random_matrix<double>(1, count);
    kalman_filter direct;
    direct.append(0, 1e8);
    direct.append(0, 1e8);
    auto iterated = direct;
    small_matrix<double> information;
    information.set_zero(2, 2);
    information[0][0] = 1;
    double mean = 0, moment = 0, spread = 0;
    for (int k = 0; k < count; k++) {
        for (auto* filter : {&direct, &iterated}) {
            filter->propagate({{0, 1, 1.0}});
            (*filter)[0] += (*filter)[1];
        }
        direct.observe(0, values[0][k], 1);
        ASSERT_TRUE(iterated.begin_update());
        for (int step = 0; step < 2; step++)
            ASSERT_TRUE(iterated.step(information, {values[0][k] - iterated[0], 0}));
        const double time = k - (count - 1) / 2.0;
        mean += values[0][k] / count;
        moment += time * values[0][k];
        spread += time * time;
    }
    for (const auto& filter : {direct, iterated}) {
        EXPECT_NEAR(filter[0], mean + moment / spread * (count - 1) / 2, 1e-6);
        EXPECT_NEAR(filter[1], moment / spread, 1e-6);
        EXPECT_NEAR(filter.variance(1), 1 / spread, 1e-6);
    }
}

TEST(path_model, normal_equations_match_a_numerical_jacobian)
{
    const path_model::grid grid{2, 11, 9, -0.4, 0.1};
    const path_set set{
        {{3, 4.3, {{{1, 0.5}, {-0.2, 0.7}}}}, {1, 4.9, {{{0.3, -0.6}, {0.4, 0.1}}}}}};
    path_model model(0.25);
    const auto nudged = [&](int state, float change) {
        auto other = set;
        auto& p = other.paths[std::max(state - 1, 0) / 6];
        const int part = (state - 1) % 6;
        if (state == 0)
            other.inner_delay_rate += change;
        else if (part < path_model::gain_state)
            (part == path_model::doppler_state ? p.doppler : p.delay) += change;
        else
            p.gains[part / 2 - 1] += part % 2 ? gr_complex(0, change) : gr_complex(change);
        small_matrix<float> taps;
        model.synthesize(other, grid, taps);
        return taps;
    };
    std::vector<small_matrix<float>> columns;
    for (int state = 0; state < 13; state++) {
        auto column = nudged(state, 0.02f);
        const auto before = nudged(state, -0.02f);
        for (int i = 0; i < column.rows(); i++)
            for (int j = 0; j < column.columns(); j++)
                column[i][j] = (column[i][j] - before[i][j]) / 0.04f;
        columns.push_back(column);
    }
    const auto residual = random_matrix<float>(11, 36);
    small_matrix<double> information;
    std::vector<double> gradient;
    nudged(0, 0);
    model.linearize(set, residual, 2, 1, information, gradient);
    for (int a = 0; a < 13; a++) {
        EXPECT_NEAR(gradient[a], inner_product(columns[a], residual), 0.02) << a;
        for (int b = 0; b <= a; b++)
            EXPECT_NEAR(information[a][b], inner_product(columns[a], columns[b]),
                        0.005 * std::sqrt(information[a][a] * information[b][b]))
                << a << ", " << b;
    }
}

TEST(channel_tracker, a_copy_predicts_on_any_grid_while_its_source_moves_on)
{
    frame_spec spec;
    spec.delay_bins = 64;
    spec.doppler_bins = 16;
    spec.max_doppler_hz = 3000;
    const auto format = frame_format::make(spec);
    const double period_s = format->frame_length() / spec.symbol_rate;
    const auto gain = [](double time_s) {
        return gr_complex(std::polar(1.0, 2 * M_PI * 1234 * time_s));
    };
    channel_snapshot snapshot{
        {}, 1,    1,   9, 8, std::vector<gr_complex>(72), period_s / 8, 1 / spec.symbol_rate,
        0,  0.01, true};
    channel_tracker tracker(*format), copy(*format);
    channel_prediction out;
    EXPECT_FALSE(tracker.predict(snapshot.frame, 0, 1e-5, 3, out));
    for (int frame = 0; frame < 60; frame++) {
        snapshot.frame = {frame * period_s, 0, 0, 0, true};
        for (int k = 0; k < 8; k++)
            snapshot.taps[4 * 8 + k] = gain(snapshot.frame.time_s + k * snapshot.step_s);
        ASSERT_TRUE(tracker.update(snapshot));
        if (frame == 50)
            copy = tracker;
    }
    tracker.reset();
    frame_reference ahead{54 * period_s, 0, 0, 0, true};
    ASSERT_TRUE(copy.predict(ahead, 2e-4, 1e-5, 3, out));
    for (int k = 0; k < 3; k++)
        EXPECT_LT(std::abs(out.taps[4 * 3 + k] - gain(ahead.time_s + 2e-4 + k * 1e-5)), 0.01);
    ahead.time_s += period_s;
    EXPECT_FALSE(copy.predict(ahead, 0, 1e-5, 3, out));
}
