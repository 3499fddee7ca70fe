// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/gr_complex.h>

//! The loops that the interference detectors run on every sample, and that VOLK lacks.
namespace gr::otfs::frontend_kernels
{

//! out[c] = the energy of in[c * length, (c + 1) * length). `length` is a multiple of 4.
void cell_energies(const gr_complex* in, int length, float* out, int cells);

//! The index of the first value over `threshold`, or `count` if there is none.
int first_over(const float* values, int count, float threshold);

} // namespace gr::otfs::frontend_kernels
