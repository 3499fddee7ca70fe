// SPDX-License-Identifier: GPL-3.0-or-later
#include "bindings.h"

#include <gnuradio/otfs/jcde_receiver.h>

#include "engine/engine.h"
#include "engine/link_memory.h"
#include "math/simd_target.h"
#include "tracking/channel_spread.h"

namespace gr::otfs::bindings
{
namespace
{

//! One engine and its memory, for frames in arrays.
class array_engine
{
public:
    array_engine(const frame_format::sptr& format, int rx_antennas, int max_passes, bool tracking,
                 bool declip, bool fast_path, bool show_symbols)
        : d_format(format), d_options{rx_antennas, max_passes, tracking, declip, fast_path},
          d_engine(format, d_options), d_memory(format, d_options)
    {
        d_job.show_symbols = show_symbols;
        d_engine.measure(&d_times);
    }

    py::dict stage_s() const
    {
        return py::dict("tracker"_a = d_tracker_s, "channel estimator"_a = d_times.estimate,
                        "equalizer"_a = d_times.equalize, "demapper and decoder"_a = d_times.decode,
                        "feedback"_a = d_times.feed_back);
    }

    void reset() { d_memory = link_memory(d_format, d_options); }

    py::dict receive(const array<gr_complex>& samples, const std::string& scheme, double time_s,
                     bool contiguous, double carrier_offset_hz, double carrier_phase_rad,
                     double level_db, const std::optional<array<gr_complex>>& taps,
                     float noise_power)
    {
        const int length = d_format->received_length(), size = d_options.rx_antennas * length;
        const gr_complex* values = sized(samples, size, "the frame");
        const std::vector<py::ssize_t> shape{d_options.rx_antennas, d_format->spec().tx_antennas,
                                             d_format->channel_taps(), length};
        d_job.samples.assign(values, values + size);
        d_job.scheme = mcs::parse(scheme);
        d_job.reference = {time_s, carrier_offset_hz, carrier_phase_rad, level_db, contiguous};
        {
            const cpu_timer timer(&d_tracker_s);
            d_memory.prepare(d_job);
        }
        if (taps)
            reveal(sized(*taps, size * shape[1] * shape[2], "the channel"), noise_power);
        d_engine.receive(d_job, d_result);
        d_memory.record(d_result);
        py::object estimate = py::none();
        if (d_job.show_symbols) {
            array<gr_complex> values(shape);
            d_engine.write_taps(values.mutable_data());
            estimate = values;
        }

        const auto& r = d_result;
        const channel_spread spread(r.channel);
        py::dict stats("snr_db"_a = r.snr_db, "doppler_spread_hz"_a = spread.doppler_hz,
                       "delay_spread_s"_a = spread.delay_s, "fast_path"_a = r.fast_path);
        if (r.clip_db)
            stats["clip_db"] = *r.clip_db;
        py::object payload = py::none();
        if (r.crc_ok)
            payload = py::bytes(reinterpret_cast<const char*>(r.bytes.data()), r.bytes.size());
        return py::dict("symbols"_a = to_array(r.symbols), "llrs"_a = to_array(r.llrs),
                        "taps"_a = estimate, "iterations"_a = r.passes,
                        "noise_power"_a = r.channel.noise_power, "stats"_a = stats,
                        "payload"_a = payload);
    }

private:
    //! For baselines: `taps` is [rx antenna, tx antenna, tap, received_length].
    void reveal(const gr_complex* taps, float noise_power)
    {
        const knot_grid grid(*d_format, d_options.rx_antennas);
        d_job.prediction = {
            grid.at_knots(taps), std::vector<float>(grid.taps), noise_power, {}, true};
    }

    frame_format::sptr d_format;
    engine_options d_options;
    engine d_engine;
    link_memory d_memory;
    frame_job d_job;
    frame_result d_result;
    stage_times d_times;
    double d_tracker_s = 0;
};

const registration engine_bindings([](py::module_& api, py::module_& core) {
    py::class_<jcde_receiver, gr::block, gr::basic_block, jcde_receiver::sptr>(api, "jcde_receiver",
                                                                               R"(
The real-time engine: estimates the channel, the noise and any clipping together with the data.

In: the synchronizer's frames, a port for each of rx_antennas. Out: LLRs, and equalized symbols on an
optional second port. Messages: csi and stats, for each frame.

max_passes: the most passes for one frame, over all attempts at it; 0 means 48.
threads: from 1 to 4; the output is the same for each.
live: under overload, use fewer passes and then drop frames, rather than fall behind a radio.
tracking: start each frame from the paths of earlier ones.
declip: estimate the transmitter's clipping and cancel it.
fast_path: try the frequency-domain stages first, if the format suits them. Off, the channel
    estimates are finer and the engine is several times slower.)")
        .def(py::init(&jcde_receiver::make), "format"_a.none(false), "rx_antennas"_a = 1,
             "max_passes"_a = 0, "threads"_a = 1, "live"_a = false, "tracking"_a = true,
             "declip"_a = true, "fast_path"_a = true)
        .def("omit_llrs", &jcde_receiver::omit_llrs,
             "Send a few zeros in place of each frame's LLRs, which packet_decoder does not need. "
             "Call it before the flowgraph starts.")
        .def("frames", &jcde_receiver::frames, "Frames received so far, decoded or not.")
        .def("dropped_frames", &jcde_receiver::dropped_frames, "Frames shed under overload.");

    py::class_<array_engine>(core, "engine")
        .def(py::init<frame_format::sptr, int, int, bool, bool, bool, bool>(),
             "format"_a.none(false), "rx_antennas"_a, "max_passes"_a, "tracking"_a, "declip"_a,
             "fast_path"_a = true, "show_symbols"_a = false,
             "Without show_symbols it works as in rx, and gives neither symbols nor taps.")
        .def("reset", &array_engine::reset)
        .def("stage_s", &array_engine::stage_s, "CPU seconds so far in each stage.")
        .def("receive", &array_engine::receive, "samples"_a, "mcs"_a, "time_s"_a, "contiguous"_a,
             "carrier_offset_hz"_a, "carrier_phase_rad"_a, "level_db"_a, "taps"_a = py::none(),
             "noise_power"_a = 0, "The fields of a Detection.");
    core.def("simd_target", &simd_target, "The instruction set that the kernels use here.");
});

} // namespace
} // namespace gr::otfs::bindings
