// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/otfs/api.h>
#include <gnuradio/sync_block.h>

namespace gr::otfs
{

//! Test packets for an error_counter, as a byte stream with a `packet_len` tag on each.
class OTFS_API packet_source : virtual public gr::sync_block
{
public:
    using sptr = std::shared_ptr<packet_source>;
    //! \param packets how many to send; 0 for no end
    static sptr make(int packet_bytes = 200, int64_t packets = 0, int seed = 1);
};

} // namespace gr::otfs
