// SPDX-License-Identifier: GPL-3.0-or-later
#include "bindings.h"

#include <gnuradio/otfs/tracker.h>

namespace gr::otfs::bindings
{
namespace
{

const registration tracker_block([](py::module_& api, py::module_&) {
    py::class_<tracker, gr::block, gr::basic_block, tracker::sptr>(api, "tracker", R"(
Follows a channel's paths from frame to frame with a Kalman filter.

Connect any receiver's `csi` port to `csi`. For each message, `filtered` gives that frame's paths
and `predicted` those of the frame `frames_ahead` (1 to 4) later. A channel that `max_paths` paths
cannot predict gives none. The tracker starts afresh after a gap or a change of transmitter.)")
        .def(py::init(&tracker::make), "format"_a, "frames_ahead"_a = 1, "max_paths"_a = 32)
        .def("frames", &tracker::frames, "Messages tracked.")
        .def("resets", &tracker::resets,
             "Fresh starts after the first: gaps, and changes of transmitter.")
        .def("malformed_messages", &tracker::malformed_messages,
             "Messages that were no usable `csi`.")
        .def("dropped_messages", &tracker::dropped_messages,
             "Messages shed because over a thousand were waiting.");
});

} // namespace
} // namespace gr::otfs::bindings
