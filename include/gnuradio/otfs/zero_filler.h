// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/otfs/api.h>

namespace gr::otfs
{

/*!
 * \brief Completes the last buffer of a sink that sends only whole buffers, such as a PlutoSDR.
 *
 * When a burst has ended (`tx_eob`) and no more input waits, zeros follow up to the next multiple
 * of `buffer_size`. None are added inside a burst, and none pile up ahead of the next.
 * At least `last_zeros` follow the end of the input, for a sink that drops its queue as it closes.
 */
class OTFS_API zero_filler : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<zero_filler>;
    static sptr make(int buffer_size = 32768, int antennas = 1, int last_zeros = 0);
};

} // namespace gr::otfs
