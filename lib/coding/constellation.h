// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/gr_complex.h>

#include <cstdint>
#include <vector>

// The constellations of 3GPP TS 38.211 clause 5.1, of 1, 2, 4 or 6 bits a symbol: unit energy, Gray
// labels, even bits on the real axis. BPSK lies on the diagonal. A positive LLR means 1.
// Any other count of bits throws std::invalid_argument.

namespace gr::otfs
{

//! The points by label. A symbol's first bit is the label's most significant.
const std::vector<gr_complex>& constellation(int bits_per_symbol);

//! `n` symbols from `n * bits_per_symbol` bytes that each hold 0 or 1.
void map_bits(int bits_per_symbol, const uint8_t* bits, int n, gr_complex* symbols);

/*!
 * The LLRs of `n` symbols `y = x + noise`, each with its own complex noise variance. They are
 * within 0.02 of the exact sums, and always finite: a NaN in the input gives zeros.
 */
void demap(int bits_per_symbol, const gr_complex* y, const float* variance, int n, float* llr);

//! The mean and variance of `n` symbols whose bits are independent. A NaN counts as an LLR of 0.
void soft_symbols(int bits_per_symbol, const float* llr, int n, gr_complex* mean, float* variance);

/*!
 * The mean and variance of `n` symbols, given `y = x + noise` and independent prior LLRs of their
 * bits. With several bits on an axis this is sharper than soft_symbols() of the bits' posteriors,
 * which forgets that only neighbouring levels are likely.
 */
void posterior_symbols(int bits_per_symbol, const gr_complex* y, const float* noise,
                       const float* prior_llr, int n, gr_complex* mean, float* variance);

} // namespace gr::otfs
