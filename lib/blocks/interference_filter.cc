// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/otfs/interference_filter.h>

#include "blocks/interference_reporter.h"
#include "blocks/ports.h"
#include "blocks/scheduler.h"
#include "frontend/front_end.h"

namespace gr::otfs
{
namespace
{

class interference_filter_impl : public interference_filter
{
public:
    interference_filter_impl(const frame_format::sptr& format, int antennas)
        : gr::block("otfs_interference_filter", antenna_ports(antennas), antenna_ports(antennas)),
          d_format(format), d_inputs(antennas), d_reporter(*this)
    {
        // A sample keeps its number, however long it is held, so a tag keeps its offset.
        set_tag_propagation_policy(TPP_ONE_TO_ONE);
    }

    pmt::pmt_t interference() const override { return d_reporter.total(); }

    bool start() override
    {
        // Unlocking a flowgraph starts its blocks again, and the stream then goes on.
        if (nitems_read(0) == 0) {
            d_front_end.emplace(d_format, d_inputs.size(), 0);
            d_reporter.follow(d_front_end->interference());
            d_sent = 0;
            d_finished = false;
        }
        return true;
    }

    void forecast(int, gr_vector_int& required) override
    {
        const bool has_work =
            d_front_end && (d_sent < d_front_end->ready() || (!d_finished && input_ended(*this)));
        std::fill(required.begin(), required.end(), has_work ? 0 : 1);
    }

    int general_work(int noutput_items, gr_vector_int& ninput_items,
                     gr_vector_const_void_star& inputs, gr_vector_void_star& outputs) override
    {
        if (d_front_end->ready() - d_sent < noutput_items)
            take(inputs, std::min(*std::min_element(ninput_items.begin(), ninput_items.end()),
                                  noutput_items));
        const int count = std::min<int64_t>(d_front_end->ready() - d_sent, noutput_items);
        for (size_t port = 0; port < outputs.size(); port++)
            std::copy_n(d_front_end->at(port, d_sent), count,
                        static_cast<gr_complex*>(outputs[port]));
        d_sent += count;
        d_front_end->release(d_sent);
        return count;
    }

private:
    void take(const gr_vector_const_void_star& inputs, int count)
    {
        if (count > 0 && !d_finished) {
            std::transform(inputs.begin(), inputs.end(), d_inputs.begin(),
                           [](const void* items) { return static_cast<const gr_complex*>(items); });
            d_front_end->push(d_inputs.data(), 0, count);
        } else if (!d_finished && input_ended(*this)) {
            d_front_end->finish();
            d_finished = true;
        }
        consume_each(count);
    }

    frame_format::sptr d_format;
    std::vector<const gr_complex*> d_inputs;
    std::optional<front_end> d_front_end;
    interference_reporter d_reporter;
    int64_t d_sent = 0;
    bool d_finished = false;
};

} // namespace

interference_filter::sptr interference_filter::make(frame_format::sptr format, int antennas)
{
    require(format != nullptr, "the interference filter needs a format");
    return gnuradio::make_block_sptr<interference_filter_impl>(format, antennas);
}

} // namespace gr::otfs
