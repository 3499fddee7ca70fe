// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/gr_complex.h>

#include <cstddef>

namespace gr::otfs
{

//! The limit for a level in dB over the unit RMS of a body. Infinity turns clipping off.
float clip_amplitude(double clip_db);

//! The soft limiter: magnitudes over `amplitude` become `amplitude`. `out` may be `in`.
void clip(const gr_complex* in, gr_complex* out, size_t count, float amplitude);

} // namespace gr::otfs
