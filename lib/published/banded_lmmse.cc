// SPDX-License-Identifier: GPL-3.0-or-later
#include "published/banded_lmmse.h"

namespace gr::otfs
{

banded_lmmse::banded_lmmse(const sparse_rows& model) : d_size(model.columns), d_correlation(d_size)
{
    for (int row = 0; row < model.rows; row++) {
        const int *first = model.indices + model.starts[row],
                  *last = model.indices + model.starts[row + 1];
        if (first != last)
            d_width =
                std::max(d_width, *std::max_element(first, last) - *std::min_element(first, last));
    }
    const long values = d_size * (d_width + 1L);
    require(values <= max_band_values, "the equalizer's band has ", values,
            " values and the limit is ", max_band_values, "; use a smaller frame");
    d_gram.resize(values);
    d_factor.resize(values);
    d_scratch.resize(d_width + 1);
    for (int row = 0; row < model.rows; row++)
        for (int a = model.starts[row]; a < model.starts[row + 1]; a++) {
            const int j = model.indices[a];
            d_correlation[j] += std::conj(model.values[a]) * model.samples[row];
            for (int b = model.starts[row]; b < model.starts[row + 1]; b++)
                if (const int i = model.indices[b]; i >= j)
                    column(d_gram, j)[i - j] += std::conj(model.values[b]) * model.values[a];
        }
}

//! L D L^H, with 1 / D on the diagonal and L below it.
void banded_lmmse::factor()
{
    for (int j = 0; j < d_size; j++) {
        complex* pivot = column(d_factor, j);
        const double inverse = 1 / pivot[0].real();
        const int count = below(j);
        for (int d = 1; d <= count; d++) {
            const complex weight = std::conj(pivot[d]) * inverse;
            if (weight == 0.0)
                continue;
            complex* target = column(d_factor, j + d) - d;
            for (int i = d; i <= count; i++)
                target[i] -= pivot[i] * weight;
        }
        for (int d = 1; d <= count; d++)
            pivot[d] *= inverse;
        pivot[0] = inverse;
    }
}

void banded_lmmse::substitute(complex* x)
{
    for (int j = 0; j < d_size; j++) {
        const complex* l = column(d_factor, j);
        for (int d = 1; d <= below(j); d++)
            x[j + d] -= l[d] * x[j];
        x[j] *= l[0].real();
    }
    for (int j = d_size - 1; j >= 0; j--) {
        const complex* l = column(d_factor, j);
        for (int d = 1; d <= below(j); d++)
            x[j] -= std::conj(l[d]) * x[j + d];
    }
}

//! Takahashi's recurrence: the inverse's band follows from the factor and from itself alone.
void banded_lmmse::invert_in_place()
{
    complex* l = d_scratch.data();
    for (int j = d_size - 1; j >= 0; j--) {
        complex* z = column(d_factor, j);
        const int count = below(j);
        std::copy_n(z, count + 1, l);
        std::fill_n(z + 1, count, 0);
        for (int k = 1; k <= count; k++) {
            const complex* done = column(d_factor, j + k) - k;
            complex sum = done[k].real() * l[k];
            for (int i = k + 1; i <= count; i++) {
                z[i] -= done[i] * l[k];
                sum += std::conj(done[i]) * l[i];
            }
            z[k] -= sum;
            z[0] -= (std::conj(l[k]) * z[k]).real();
        }
    }
}

void banded_lmmse::solve(const complex* mean, const double* variance, complex* matched,
                         double* gain)
{
    std::copy(d_correlation.begin(), d_correlation.end(), matched);
    d_factor = d_gram;
    for (int j = 0; j < d_size; j++) {
        const complex* gram = column(d_gram, j);
        matched[j] -= gram[0] * mean[j];
        for (int d = 1; d <= below(j); d++) {
            matched[j + d] -= gram[d] * mean[j];
            matched[j] -= std::conj(gram[d]) * mean[j + d];
        }
        // The excess keeps a singular Gram matrix positive through rounding when there is no noise.
        column(d_factor, j)[0] = gram[0].real() * (1 + 1e-13) + 1 / variance[j];
    }
    factor();
    substitute(matched);
    invert_in_place();
    for (int j = 0; j < d_size; j++) {
        matched[j] /= variance[j];
        gain[j] = std::max(1 - column(d_factor, j)[0].real() / variance[j], 1e-15) / variance[j];
    }
}

} // namespace gr::otfs
