// SPDX-License-Identifier: GPL-3.0-or-later
#include "engine/estimators/window_plan.h"

#include <Eigen/Eigenvalues>

namespace gr::otfs
{
namespace
{

using matrix = Eigen::MatrixXd;

std::vector<float> row_major(const matrix& values)
{
    std::vector<float> out;
    for (int row = 0; row < values.rows(); row++)
        for (int column = 0; column < values.cols(); column++)
            out.push_back(values(row, column));
    return out;
}

std::vector<window> lay_out(const knot_grid& g, const slot_layout& layout, int fft_size,
                            bool pilots_only)
{
    const int tail = g.taps - 1, last_start = g.received - fft_size;
    // Known rows need no overlap if zeros fill the rest of their FFT.
    pilots_only &= layout.slot_length >= fft_size;
    const int tiled = pilots_only ? layout.data_start(0) + tail : g.received;
    const int longest = fft_size - tail, tiles = round_up(tiled, longest) / longest;
    std::vector<window> windows;
    for (long tile = 0; tile < tiles; tile++) {
        const int first = tiled * tile / tiles;
        windows.push_back(
            {std::min(first - tail, last_start), first, int(tiled * (tile + 1) / tiles)});
    }
    for (int slot = 1; pilots_only && slot <= layout.slots; slot++) {
        const int first = layout.known_start(slot);
        windows.push_back({std::min(first, last_start), first, layout.data_start(slot) + tail});
    }
    // One window is not worth a vector of its own, and the frame before disturbs the first anyway.
    if (pilots_only && tiles > 4 && windows.size() % max_lanes == 1)
        windows.erase(windows.begin());
    return windows;
}

} // namespace

window_plan::window_plan(const knot_grid& g, const slot_layout& layout, const doppler_basis& basis,
                         int size, int fft_size, bool pilots_only)
    : windows(lay_out(g, layout, fft_size, pilots_only))
{
    const matrix knots =
        Eigen::Map<const Eigen::MatrixXf>(basis.functions.data(), g.span_knots, size)
            .cast<double>();
    const auto knot_of = [&](int w) {
        return (windows[w].first + windows[w].end - 1) / 2.0 / g.spacing;
    };
    for (int index = 0, first = 0, end = 0; index < g.spans; index++, first = end) {
        while (end < int(windows.size()) &&
               (index + 1 == g.spans || knot_of(end) < (index + 1) * g.span_knots - 0.5))
            end++;
        matrix values(end - first, size), slopes(end - first, size);
        for (int w = first; w < end; w++) {
            const double at = knot_of(w) - index * g.span_knots;
            const int k = std::clamp(int(at), 0, g.span_knots - 2);
            slopes.row(w - first) = knots.row(k + 1) - knots.row(k);
            values.row(w - first) = knots.row(k) + (at - k) * slopes.row(w - first);
        }
        const Eigen::SelfAdjointEigenSolver<matrix> solver(values.transpose().lazyProduct(values));
        const matrix& rotation = solver.eigenvectors();
        spans.push_back({first, end - first, row_major(rotation),
                         row_major(values.lazyProduct(rotation)),
                         row_major(slopes.lazyProduct(rotation) / g.spacing),
                         row_major(knots.lazyProduct(rotation).cwiseAbs2()),
                         row_major(solver.eigenvalues().cwiseMax(0))});
    }
}

} // namespace gr::otfs
