// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/io_signature.h>
#include <gnuradio/otfs/tracker.h>

#include "blocks/csi_message.h"
#include "common/require.h"
#include "tracking/channel_tracker.h"

#include <atomic>

namespace gr::otfs
{
namespace
{

//! GNU Radio's queue has no bound of its own.
constexpr size_t longest_queue = 1000;

//! A `csi` message, so that whatever shows a receiver's estimate can show a track too.
pmt::pmt_t to_track_message(const channel_snapshot& snapshot, const channel_prediction& track,
                            long tracked_frames)
{
    auto message = pmt::make_dict();
    const auto add = [&](const char* key, const pmt::pmt_t& value) {
        message = pmt::dict_add(message, pmt::intern(key), value);
    };
    const auto add_column = [&](const char* key, double tracked_path::*field) {
        std::vector<double> values;
        for (const auto& path : track.paths)
            values.push_back(path.*field);
        add(key, pmt::init_f64vector(values.size(), values));
    };
    add("time_s", pmt::from_double(snapshot.frame.time_s));
    add("carrier_offset_hz", pmt::from_double(snapshot.frame.carrier_offset_hz));
    add("carrier_phase_rad", pmt::from_double(snapshot.frame.carrier_phase_rad));
    add("level_db", pmt::from_double(snapshot.frame.level_db));
    add("contiguous", pmt::from_bool(snapshot.frame.contiguous));
    add_column("path_delay_s", &tracked_path::delay_s);
    add_column("path_doppler_hz", &tracked_path::doppler_hz);
    add_column("path_delay_variance_s2", &tracked_path::delay_variance_s2);
    add_column("path_doppler_variance_hz2", &tracked_path::doppler_variance_hz2);
    add_column("path_gain_variance", &tracked_path::gain_variance);
    std::vector<gr_complex> gains;
    for (const auto& path : track.paths)
        gains.insert(gains.end(), path.gains.begin(), path.gains.begin() + snapshot.pairs());
    add("path_gain", pmt::init_c32vector(gains.size(), gains));
    add("error_variance", pmt::init_f32vector(track.error_variance.size(), track.error_variance));
    add("tap_power", pmt::init_f32vector(track.tap_power.size(), track.tap_power));
    add("tracked_offset_hz", pmt::from_double(track.carrier_offset_hz));
    add("tracked_drift_hz_per_s", pmt::from_double(track.carrier_drift_hz_per_s));
    add("tracked_frames", pmt::from_long(tracked_frames));
    return to_csi_message(snapshot, message);
}

class tracker_impl : public tracker
{
public:
    tracker_impl(const frame_format& format, int frames_ahead, int max_paths)
        : gr::block("otfs_tracker", gr::io_signature::make(0, 0, 0),
                    gr::io_signature::make(0, 0, 0)),
          d_tracker(format, max_paths, frames_ahead), d_frames_ahead(frames_ahead)
    {
        message_port_register_in(d_csi);
        message_port_register_out(d_filtered);
        message_port_register_out(d_predicted);
        set_msg_handler(d_csi, [this](const pmt::pmt_t& message) { handle(message); });
    }

    uint64_t frames() const override { return d_frames; }
    uint64_t resets() const override { return d_resets; }
    uint64_t malformed_messages() const override { return d_malformed; }
    uint64_t dropped_messages() const override { return d_dropped; }

    bool start() override
    {
        d_tracker.reset();
        return true;
    }

private:
    void handle(const pmt::pmt_t& message)
    {
        if (nmsgs(d_csi) > longest_queue) {
            d_dropped++;
            return;
        }
        const bool was_tracking = d_tracker.tracked_frames() > 0;
        channel_snapshot snapshot;
        try {
            snapshot = from_csi_message(message);
            require(d_tracker.update(snapshot),
                    "its values must be finite and in range, and its taps not all zero");
        } catch (const std::invalid_argument& error) {
            if (d_malformed++ == 0)
                d_logger->warn("ignoring a message on csi, and counting any more: {}",
                               error.what());
            return;
        }
        d_resets += was_tracking && d_tracker.tracked_frames() == 1;
        snapshot.crc_ok.reset();
        publish(d_filtered, snapshot);
        snapshot.frame = d_tracker.expected_frame(d_frames_ahead);
        publish(d_predicted, snapshot);
        d_frames++;
    }

    void publish(const pmt::pmt_t& port, channel_snapshot& snapshot)
    {
        if (!d_tracker.predict(snapshot.frame, 0, snapshot.step_s, snapshot.instants, d_track))
            return;
        snapshot.taps = d_track.taps;
        message_port_pub(port, to_track_message(snapshot, d_track, d_tracker.tracked_frames()));
    }

    const pmt::pmt_t d_csi = pmt::intern("csi"), d_filtered = pmt::intern("filtered"),
                     d_predicted = pmt::intern("predicted");
    channel_tracker d_tracker;
    const int d_frames_ahead;
    channel_prediction d_track;
    std::atomic<uint64_t> d_frames{0}, d_resets{0}, d_malformed{0}, d_dropped{0};
};

} // namespace

tracker::sptr tracker::make(frame_format::sptr format, int frames_ahead, int max_paths)
{
    require(format != nullptr, "format must be a frame_format, such as load_profile('mobile')");
    return gnuradio::make_block_sptr<tracker_impl>(*format, frames_ahead, max_paths);
}

} // namespace gr::otfs
