// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/otfs/channel.h>

#include "blocks/ports.h"
#include "channel/channel_model.h"

#include <algorithm>
#include <mutex>

namespace gr::otfs
{
namespace
{

class channel_impl : public channel
{
public:
    explicit channel_impl(const channel_spec& spec)
        : gr::block("otfs_channel", antenna_ports(spec.tx_antennas, "tx_antennas"),
                    antenna_ports(spec.rx_antennas, "rx_antennas")),
          d_model(spec)
    {
        set_tag_propagation_policy(TPP_DONT); // a receiver gets samples and nothing else
    }

    void set_snr_db(double value) override { set(&channel_spec::snr_db, value); }
    void set_doppler_hz(double value) override { set(&channel_spec::doppler_hz, value); }
    void set_carrier_offset_hz(double value) override
    {
        set(&channel_spec::carrier_offset_hz, value);
    }
    void set_carrier_drift_hz_per_s(double value) override
    {
        set(&channel_spec::carrier_drift_hz_per_s, value);
    }
    void set_clock_offset_ppm(double value) override
    {
        set(&channel_spec::clock_offset_ppm, value);
    }
    void set_delay_spread_s(double value) override { set(&channel_spec::delay_spread_s, value); }
    void set_profile(const std::string& profile) override { set_response(profile, {}); }
    void set_paths(const std::vector<channel_path>& paths) override { set_response("none", paths); }
    void set_interferers(const std::vector<interferer>& value) override
    {
        set(&channel_spec::interferers, value);
    }
    void set_amplifier_drive_db(double value) override
    {
        set(&channel_spec::amplifier_drive_db, value);
    }
    void set_attenuation_db(double value) override { set(&channel_spec::attenuation_db, value); }
    void set_erasure_share(double value) override { set(&channel_spec::erasure_share, value); }

    double sample_rate() override
    {
        const std::scoped_lock lock(d_mutex);
        return d_model.spec().sample_rate;
    }

    bool start() override
    {
        const std::scoped_lock lock(d_mutex);
        d_model = channel_model(d_model.spec());
        d_ready.assign(d_model.spec().rx_antennas, {});
        d_sent = 0;
        d_flushed = false;
        return true;
    }

    void forecast(int, gr_vector_int& required) override
    {
        std::fill(required.begin(), required.end(), unsent() || must_flush() ? 0 : 1);
    }

    int general_work(int noutput_items, gr_vector_int& ninput_items,
                     gr_vector_const_void_star& inputs, gr_vector_void_star& outputs) override
    {
        if (!unsent())
            refill(inputs, std::min(noutput_items,
                                    *std::min_element(ninput_items.begin(), ninput_items.end())));
        const int count = std::min(noutput_items, unsent());
        for (size_t port = 0; port < outputs.size(); port++)
            std::copy_n(d_ready[port].begin() + d_sent, count,
                        static_cast<gr_complex*>(outputs[port]));
        d_sent += count;
        return count;
    }

private:
    int unsent() const { return d_ready[0].size() - d_sent; }
    bool must_flush() const { return !d_flushed && input_ended(*this); }

    void refill(const gr_vector_const_void_star& inputs, int count)
    {
        for (auto& ready : d_ready)
            ready.clear();
        d_sent = 0;
        const gr_complex* samples[frame_format::max_antennas];
        for (size_t port = 0; port < inputs.size(); port++)
            samples[port] = static_cast<const gr_complex*>(inputs[port]);
        const std::scoped_lock lock(d_mutex);
        d_model.process(samples, count, d_ready);
        consume_each(count);
        if (must_flush()) {
            d_model.flush(d_ready);
            d_flushed = true;
        }
    }

    template <typename Value>
    void set(Value channel_spec::*field, const Value& value)
    {
        const std::scoped_lock lock(d_mutex);
        auto spec = d_model.spec();
        spec.*field = value;
        d_model.configure(spec);
    }

    void set_response(const std::string& profile, const std::vector<channel_path>& paths)
    {
        const std::scoped_lock lock(d_mutex);
        auto spec = d_model.spec();
        spec.profile = profile;
        spec.paths = paths;
        d_model.configure(spec);
    }

    std::mutex d_mutex; // guards d_model
    channel_model d_model;
    channel_model::outputs d_ready;
    int d_sent = 0;
    bool d_flushed = false;
};

} // namespace

channel::sptr channel::make(const channel_spec& spec)
{
    return gnuradio::make_block_sptr<channel_impl>(spec);
}

} // namespace gr::otfs
