// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

namespace gr::otfs
{

//! This many zeros carry a frame's tag when its LLRs are omitted. They are enough that the buffer
//! still fills, and so holds the engine back, when the reader of the packets stalls.
constexpr int omitted_llrs_length = 256;

} // namespace gr::otfs
