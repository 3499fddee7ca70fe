// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/otfs/jcde_receiver.h>

#include "blocks/csi_message.h"
#include "blocks/dictionary.h"
#include "blocks/frame_block.h"
#include "blocks/omitted_llrs.h"
#include "blocks/ports.h"
#include "engine/engine_pool.h"
#include "tracking/channel_spread.h"

namespace gr::otfs
{
namespace
{

// A live receiver's input buffer holds this much signal, which bounds its latency. Passes fall
// between the first two shares of it, and frames are dropped past the third. The first lies
// above one batch of samples, which is up to 55 ms from an RTL-SDR or from ZeroMQ.
constexpr double live_buffer_s = 0.3;
constexpr float ease_from = 0.25f, ease_to = 0.6f, drop_from = 0.8f;

struct keys {
    static pmt::pmt_t key(const char* name) { return pmt::intern(name); }
    const pmt::pmt_t csi = key("csi"), stats = key("stats"), mcs = key("mcs"),
                     crc_ok = key("crc_ok"), payload = key("payload"), snr_db = key("snr_db"),
                     doppler_spread_hz = key("doppler_spread_hz"),
                     delay_spread_s = key("delay_spread_s"), passes = key("passes"),
                     pass_budget = key("pass_budget"), fast_path = key("fast_path"),
                     clip_db = key("clip_db"), load = key("load"),
                     dropped_frames = key("dropped_frames");
};

class jcde_receiver_impl : public jcde_receiver, public frame_block
{
public:
    jcde_receiver_impl(const frame_format::sptr& format, const engine_options& options, int threads,
                       bool live)
        : gr::block("otfs_jcde_receiver", antenna_ports(options.rx_antennas, "rx_antennas"),
                    gr::io_signature::makev(1, 2, {sizeof(float), sizeof(gr_complex)})),
          frame_block(format->received_length(), format->received_length()),
          d_pool(format, options, threads), d_length(format->received_length()),
          d_frame_s(format->frame_length() / format->spec().symbol_rate), d_live(live)
    {
        message_port_register_out(k.csi);
        message_port_register_out(k.stats);
        const double frames = live ? std::clamp(live_buffer_s / d_frame_s, 16.0, 2048.0) : 16;
        d_capacity = std::min(frames * d_length, 1e7);
        request_input_buffer(d_capacity);
        set_relative_rate(format->data_symbols(), d_length);
        for (const int port : {0, 1})
            set_min_output_buffer(port, std::min(32 * format->data_symbols(), 1 << 20));
    }

    void omit_llrs() override
    {
        d_sends_llrs = false;
        set_min_output_buffer(0, 64 * omitted_llrs_length);
    }

    uint64_t frames() const override { return d_frames; }
    uint64_t dropped_frames() const override { return d_dropped; }

    bool start() override
    {
        // A stop in mid-stream may have left frames behind.
        for (; d_pool.pending(); d_infos.pop_front())
            d_pool.take();
        return frame_block::start();
    }

    int general_work(int noutput_items, gr_vector_int& ninput_items,
                     gr_vector_const_void_star& inputs, gr_vector_void_star& outputs) override
    {
        d_backlog = *std::min_element(ninput_items.begin(), ninput_items.end());
        // Short calls free the input buffer as they go, and see the backlog afresh.
        for (auto& count : ninput_items)
            count = std::min(count, 8 * d_length);
        return frame_block::general_work(noutput_items, ninput_items, inputs, outputs);
    }

private:
    void process(const frame& in) override
    {
        d_backlog -= d_length;
        const float fill = d_live ? d_backlog / d_capacity : 0;
        if (fill > drop_from) {
            d_dropped++;
            return;
        }
        if (d_pool.full())
            collect();
        frame_job& job = d_pool.next_job();
        const auto name = find_entry(in.info, k.mcs);
        if (!pmt::is_symbol(name))
            return drop_frame(
                "its frame_info names no mcs; put a synchronizer ahead of this block");
        try {
            job.scheme = mcs::parse(pmt::symbol_to_string(name));
        } catch (const std::invalid_argument& error) {
            return drop_frame(error.what());
        }
        job.samples.resize(in.ports.size() * d_length);
        for (size_t port = 0; port < in.ports.size(); port++)
            std::copy_n(in.items(port), d_length, &job.samples[port * d_length]);
        job.reference = to_frame_reference(in.info);
        job.effort = std::clamp((ease_to - fill) / (ease_to - ease_from), 0.0f, 1.0f);
        job.show_symbols = shows_symbols();
        if (job.effort < 1 && !std::exchange(d_warned, true))
            d_logger->warn(
                "the receiver is behind its radio, so weak frames get fewer passes until it "
                "catches up; see pass_budget in stats, and try more threads");
        d_infos.push_back(in.info);
        d_pool.submit();
        while (d_pool.ready())
            collect();
    }

    bool busy() const override { return d_pool.pending(); }

    void collect() override
    {
        const auto& done = d_pool.take();
        const frame_result& result = done.result;
        // These keys are new, so there is no need for the search that dict_add() makes.
        auto info = pmt::acons(k.snr_db, pmt::from_double(result.snr_db), d_infos.front());
        info = pmt::acons(k.crc_ok, pmt::from_bool(result.crc_ok), info);
        if (has_listener(k.csi))
            message_port_pub(k.csi, to_csi_message(result.channel, d_infos.front()));
        if (has_listener(k.stats))
            message_port_pub(k.stats, stats(info, done));
        d_infos.pop_front();
        if (shows_symbols())
            std::copy(result.symbols.begin(), result.symbols.end(),
                      emit(1, result.symbols.size(), info));
        if (result.crc_ok)
            info =
                pmt::acons(k.payload, pmt::init_u8vector(result.bytes.size(), result.bytes), info);
        if (d_sends_llrs)
            std::copy(result.llrs.begin(), result.llrs.end(),
                      emit<float>(0, result.llrs.size(), info));
        else
            std::fill_n(emit<float>(0, omitted_llrs_length, info), omitted_llrs_length, 0.0f);
        d_frames++;
    }

    bool shows_symbols() const { return connected_outputs(*this) > 1; }
    bool has_listener(const pmt::pmt_t& port) { return pmt::is_pair(message_subscribers(port)); }

    pmt::pmt_t stats(pmt::pmt_t message, const engine_pool::slot& done) const
    {
        const auto add = [&](const pmt::pmt_t& key, const pmt::pmt_t& value) {
            message = pmt::acons(key, value, message);
        };
        const channel_spread spread(done.result.channel);
        add(k.doppler_spread_hz, pmt::from_double(spread.doppler_hz));
        add(k.delay_spread_s, pmt::from_double(spread.delay_s));
        add(k.passes, pmt::from_long(done.result.passes));
        add(k.pass_budget, pmt::from_long(done.result.pass_budget));
        add(k.fast_path, pmt::from_bool(done.result.fast_path));
        add(k.load, pmt::from_double(done.cpu_s / d_frame_s));
        add(k.dropped_frames, pmt::from_long(d_dropped));
        if (done.result.clip_db)
            add(k.clip_db, pmt::from_double(*done.result.clip_db));
        return message;
    }

    const keys k;
    engine_pool d_pool;
    std::deque<pmt::pmt_t> d_infos; // of the pool's frames
    const int d_length;
    const double d_frame_s;
    const bool d_live;
    float d_capacity; // of the input buffer, in items
    int d_backlog = 0;
    bool d_warned = false, d_sends_llrs = true;
    std::atomic<uint64_t> d_frames{0}, d_dropped{0};
};

} // namespace

jcde_receiver::sptr jcde_receiver::make(frame_format::sptr format, int rx_antennas, int max_passes,
                                        int threads, bool live, bool tracking, bool declip,
                                        bool fast_path)
{
    require(format != nullptr, "the JCDE receiver needs a format");
    return gnuradio::make_block_sptr<jcde_receiver_impl>(
        format, engine_options{rx_antennas, max_passes, tracking, declip, fast_path}, threads,
        live);
}

} // namespace gr::otfs
