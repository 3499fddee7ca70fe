// SPDX-License-Identifier: GPL-3.0-or-later
#include "bindings.h"

#include <gnuradio/otfs/interference_filter.h>

#include "frontend/front_end.h"

namespace gr::otfs::bindings
{
namespace
{

py::tuple filter_interference(const frame_format::sptr& format, const array<gr_complex>& samples,
                              bool excision, int chunk)
{
    require(samples.ndim() == 2 && samples.shape(0) >= 1 &&
                samples.shape(0) <= frame_format::max_antennas && chunk > 0,
            "samples must be [antenna, sample], with 1 to ", frame_format::max_antennas,
            " antennas, and chunk must be positive");
    const py::ssize_t antennas = samples.shape(0), length = samples.shape(1);
    front_end stages(format, antennas, 0, excision);
    interference_summary total;
    stages.interference().listen(
        [&](const interference_summary& period, double, double) { total.add(period); });
    array<gr_complex> cleaned({antennas, length});
    std::vector<const gr_complex*> rows;
    for (py::ssize_t antenna = 0; antenna < antennas; antenna++)
        rows.push_back(samples.data() + antenna * length);
    int64_t done = 0;
    const auto collect = [&] {
        for (py::ssize_t antenna = 0; antenna < antennas; antenna++)
            std::copy_n(stages.at(antenna, done), stages.ready() - done,
                        cleaned.mutable_data() + antenna * length + done);
        done = stages.ready();
        stages.release(done);
    };
    for (py::ssize_t first = 0; first < length; first += chunk) {
        stages.push(rows.data(), first, std::min<py::ssize_t>(chunk, length - first));
        collect();
    }
    stages.finish();
    collect();
    py::dict report("duration_s"_a = length / format->sample_rate());
    total.for_each_report_key([&](const char* key, const auto& value) { report[key] = value; });
    return py::make_tuple(cleaned, report);
}

const registration interference_defence([](py::module_& api, py::module_& core) {
    py::class_<interference_filter, gr::block, gr::basic_block,
               std::shared_ptr<interference_filter>>(api, "interference_filter", R"(
Takes other users of the band out of a radio's samples: spurs, narrow signals, hops and pulses.

In and out: samples at format.sample_rate, at any level, on a port for each of `antennas`. Samples
and tags keep their places. Ten times in a second of input, `interference` says what was cut.

The synchronizer and the receiver do the same inside, unless they are given excision=False. Use this
block to see or record the cleaned samples, or ahead of a receiver of your own.)")
        .def(py::init(&interference_filter::make), "format"_a.none(false), "antennas"_a = 1)
        .def("interference", &interference_filter::interference,
             "One report, as a PMT dictionary, for all input up to the last report on the port.");
    core.def("filter_interference", &filter_interference, "format"_a.none(false), "samples"_a,
             "excision"_a = true, "chunk"_a = 4096,
             "What interference_filter gives for a whole recording [antenna, sample], fed `chunk` "
             "samples at a time: the samples, and one report as a dictionary.");
});

} // namespace
} // namespace gr::otfs::bindings
