// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <pmt/pmt.h>

#include "tracking/channel_snapshot.h"

namespace gr::otfs
{

//! The synchronizer's keys in a `frame_info` or `csi` dictionary. Absent ones keep their defaults.
frame_reference to_frame_reference(const pmt::pmt_t& info);

//! The `csi` message: `frame_info`, which already holds `snapshot.frame`, with the channel added.
pmt::pmt_t to_csi_message(const channel_snapshot& snapshot, const pmt::pmt_t& frame_info);

//! \throws std::invalid_argument with the reason, for anything that is not a `csi` message
channel_snapshot from_csi_message(const pmt::pmt_t& message);

} // namespace gr::otfs
