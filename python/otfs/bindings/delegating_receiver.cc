// SPDX-License-Identifier: GPL-3.0-or-later
#include "bindings.h"

#include "blocks/delegating_receiver.h"

namespace gr::otfs::bindings
{
namespace
{

template <typename T>
std::vector<T> items_of(const py::handle& values)
{
    const auto items = values.cast<array<T>>();
    return {items.data(), items.data() + items.size()};
}

delegating_receiver::result call_python(const py::object& detect,
                                        const delegating_receiver::job& in)
{
    const py::gil_scoped_acquire lock;
    try {
        const py::tuple out =
            detect(in.worker, to_array(in.samples), in.info, in.first, in.follows, in.time_left_s);
        const auto message = [&](int index) { return out[index].cast<pmt::pmt_t>(); };
        return {items_of<float>(out[0]),
                items_of<gr_complex>(out[1]),
                message(2),
                message(3),
                message(4),
                message(5),
                {}};
    } catch (const py::error_already_set& error) {
        throw std::runtime_error(py::str(error.value()));
    }
}

std::shared_ptr<delegating_receiver> make_delegating_receiver(const frame_format::sptr& format,
                                                              int rx_antennas, int threads,
                                                              bool live, const py::object& detect)
{
    // Any thread may hold the block last, and only one with the lock may let go of a Python object.
    const std::shared_ptr<py::object> held(new py::object(detect), [](py::object* function) {
        if (Py_IsInitialized()) {
            const py::gil_scoped_acquire lock;
            delete function;
        }
    });
    return gnuradio::make_block_sptr<delegating_receiver>(
        format, rx_antennas, threads, live,
        [held](const delegating_receiver::job& in) { return call_python(*held, in); });
}

const registration delegating_block([](py::module_&, py::module_& core) {
    py::class_<delegating_receiver, gr::block, gr::basic_block,
               std::shared_ptr<delegating_receiver>>(core, "delegating_receiver", R"(
Gathers frames for `detect(worker, samples, frame_info, first, follows, time_left_s)`, which gives
(llrs, symbols, the llrs' frame_info, the symbols' frame_info, csi, stats) or raises.)")
        .def(py::init(&make_delegating_receiver), "format"_a.none(false), "rx_antennas"_a,
             "threads"_a, "live"_a, "detect"_a)
        .def("frames", &delegating_receiver::frames, "Frames received.")
        .def("dropped_frames", &delegating_receiver::dropped_frames,
             "Frames that were shed under overload or malformed, or that the receiver failed on.");
});

} // namespace
} // namespace gr::otfs::bindings
