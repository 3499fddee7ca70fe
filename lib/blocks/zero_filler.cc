// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/otfs/zero_filler.h>

#include "blocks/ports.h"

#include <algorithm>
#include <climits>

namespace gr::otfs
{
namespace
{

class zero_filler_impl : public zero_filler
{
public:
    zero_filler_impl(int buffer_size, int antennas, int last_zeros)
        : gr::block("otfs_zero_filler", antenna_ports(antennas), antenna_ports(antennas)),
          d_buffer_size(buffer_size), d_last_zeros(last_zeros)
    {
        require(buffer_size >= 1 && buffer_size <= 1 << 24, "buffer_size is ", buffer_size,
                "; it must be that of the sink, from 1 to 16777216 samples");
        require(last_zeros >= 0, "last_zeros is ", last_zeros, "; it must be 0 or more");
        set_tag_propagation_policy(TPP_DONT);
    }

    bool start() override
    {
        d_in_burst = true;
        d_zeros = d_last_zeros; // a stream that is empty needs none
        return true;
    }

    void forecast(int, gr_vector_int& required) override
    {
        std::fill(required.begin(), required.end(), zeros_owed() ? 0 : 1);
    }

    int general_work(int noutput_items, gr_vector_int& ninput_items,
                     gr_vector_const_void_star& inputs, gr_vector_void_star& outputs) override
    {
        const int count =
            std::min(noutput_items, *std::min_element(ninput_items.begin(), ninput_items.end()));
        if (count == 0) {
            const int zeros = std::min(noutput_items, zeros_owed());
            for (void* out : outputs)
                std::fill_n(static_cast<gr_complex*>(out), zeros, 0);
            d_zeros += zeros;
            return zeros;
        }
        for (size_t port = 0; port < outputs.size(); port++) {
            std::copy_n(static_cast<const gr_complex*>(inputs[port]), count,
                        static_cast<gr_complex*>(outputs[port]));
            pass_tags(port, count);
        }
        d_zeros = 0;
        consume_each(count);
        return count;
    }

private:
    int zeros_owed()
    {
        const bool ended = input_ended(*this);
        if (d_in_burst && !ended)
            return 0;
        const int64_t least = ended ? std::max<int64_t>(d_last_zeros - d_zeros, 0) : 0;
        const int64_t spare = (nitems_written(0) + least) % d_buffer_size;
        return std::min<int64_t>(least + (d_buffer_size - spare) % d_buffer_size, INT_MAX);
    }

    void pass_tags(int port, int count)
    {
        get_tags_in_window(d_tags, port, 0, count);
        uint64_t last_start = 0, last_end = 0; // one past the tag, so that zero means none
        for (auto& tag : d_tags) {
            if (tag.key == d_start_key)
                last_start = std::max(last_start, tag.offset + 1);
            if (tag.key == d_end_key)
                last_end = std::max(last_end, tag.offset + 1);
            tag.offset += nitems_written(port) - nitems_read(port);
            add_item_tag(port, tag);
        }
        if (port == 0 && (last_start || last_end))
            d_in_burst = last_start > last_end;
    }

    const pmt::pmt_t d_start_key = pmt::intern("tx_sob"), d_end_key = pmt::intern("tx_eob");
    int d_buffer_size, d_last_zeros;
    int64_t d_zeros = 0;    // since the last sample of the input
    bool d_in_burst = true; // a stream with no tags is one long burst
    std::vector<gr::tag_t> d_tags;
};

} // namespace

zero_filler::sptr zero_filler::make(int buffer_size, int antennas, int last_zeros)
{
    return gnuradio::make_block_sptr<zero_filler_impl>(buffer_size, antennas, last_zeros);
}

} // namespace gr::otfs
