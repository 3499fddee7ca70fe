// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/otfs/api.h>

namespace gr::otfs
{

//! The name of the instruction set that the kernels run with on this machine, such as "AVX2".
OTFS_API const char* simd_target();

} // namespace gr::otfs
