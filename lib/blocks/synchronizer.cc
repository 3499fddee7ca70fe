// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/otfs/synchronizer.h>

#include "blocks/frame_block.h"
#include "blocks/interference_reporter.h"
#include "blocks/ports.h"
#include "blocks/radio_clock.h"
#include "sync/frame_finder.h"

namespace gr::otfs
{
namespace
{

class synchronizer_impl : public synchronizer, public frame_block
{
public:
    synchronizer_impl(const frame_format::sptr& format, int rx_antennas, bool excision)
        : gr::block("otfs_synchronizer", antenna_ports(rx_antennas, "rx_antennas"),
                    antenna_ports(rx_antennas, "rx_antennas")),
          frame_block(0, 0), d_format(format), d_inputs(rx_antennas), d_excision(excision),
          d_reporter(*this)
    {
        set_relative_rate(1, format->spec().samples_per_symbol);
        request_input_buffer(input_buffer_items); // a large one spares many wake-ups
        for (int port = 0; port < rx_antennas; port++)
            set_min_output_buffer(port, std::max(1 << 16, 2 * format->received_length()));
    }

    uint64_t frames() const override { return d_frames; }
    pmt::pmt_t interference() const override { return d_reporter.total(); }

    bool start() override
    {
        d_finder.emplace(
            d_format, d_inputs.size(), [this](const sync_event& event) { log(event); }, d_excision);
        d_reporter.follow(d_finder->interference());
        d_clock.emplace(d_format->sample_rate(), nitems_read(0));
        d_frames = 0;
        d_has_work = d_finished = false;
        return frame_block::start();
    }

    int general_work(int noutput_items, gr_vector_int& ninput_items,
                     gr_vector_const_void_star& inputs, gr_vector_void_star& outputs) override
    {
        const int available = *std::min_element(ninput_items.begin(), ninput_items.end());
        std::transform(inputs.begin(), inputs.end(), d_inputs.begin(),
                       [](const void* items) { return static_cast<const gr_complex*>(items); });
        int used = 0;
        while (drain(noutput_items, outputs)) {
            const found_frame* found = d_finder->next();
            d_has_work = found;
            if (found) {
                send(*found);
            } else if (used < available && !d_finished) {
                const int count = std::min(available - used, frame_finder::batch);
                get_tags_in_window(d_radio_tags, 0, used, used + count);
                d_clock->note(d_radio_tags);
                d_finder->push(d_inputs.data(), used, count);
                used += count;
            } else if (!d_finished && input_ended(*this)) {
                d_finder->finish();
                d_finished = true;
            } else {
                break;
            }
        }
        consume_each(used);
        return finish_work();
    }

private:
    static constexpr int input_buffer_items = 1 << 17;

    bool busy() const override { return d_has_work || (!d_finished && input_ended(*this)); }

    //! At the level `trace`, since GNU Radio prints `debug` by default.
    void log(const sync_event& e)
    {
        const bool change = e.before != e.after;
        d_logger->trace("{:.6f} s: {}{}{}: {} ({:+.0f} Hz, LLR {:.0f}, threshold {:.0f})", e.time_s,
                        name_of(e.before), change ? " -> " : ", ",
                        change ? name_of(e.after) : "rejected", e.reason, e.carrier_offset_hz,
                        e.llr, e.threshold);
    }

    static pmt::pmt_t to_pmt(const std::string& value) { return pmt::intern(value); }
    static pmt::pmt_t to_pmt(long value) { return pmt::from_long(value); }
    static pmt::pmt_t to_pmt(double value) { return pmt::from_double(value); }
    static pmt::pmt_t to_pmt(bool value) { return pmt::from_bool(value); }

    void send(const found_frame& found)
    {
        pmt::pmt_t info = d_clock->stamp(pmt::make_dict(), found.time_s);
        found.for_each_key([&](const char* key, const auto& value) {
            info = pmt::acons(pmt::intern(key), to_pmt(value),
                              info); // dict_add() would search every key
        });
        for (size_t port = 0; port < d_inputs.size(); port++)
            d_finder->write(port, emit(port, d_format->received_length(), info));
        d_frames++;
    }

    frame_format::sptr d_format;
    std::vector<const gr_complex*> d_inputs;
    const bool d_excision;
    interference_reporter d_reporter;
    std::optional<frame_finder> d_finder;
    std::optional<radio_clock> d_clock;
    std::vector<gr::tag_t> d_radio_tags;
    bool d_has_work = false, d_finished = false;
    std::atomic<uint64_t> d_frames{0};
};

} // namespace

synchronizer::sptr synchronizer::make(frame_format::sptr format, int rx_antennas, bool excision)
{
    require(format != nullptr, "the synchronizer needs a format");
    return gnuradio::make_block_sptr<synchronizer_impl>(format, rx_antennas, excision);
}

} // namespace gr::otfs
