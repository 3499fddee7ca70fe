// SPDX-License-Identifier: GPL-3.0-or-later
#include "bindings.h"

#include "coding/mcs.h"
#include "frame/frame_mapper.h"
#include "math/gold_sequence.h"

#include <algorithm>
#include <optional>

namespace gr::otfs::bindings
{
namespace
{

const std::vector<std::string> guard_names = {"slot_prefix", "frame_prefix", "zero_padding",
                                              "known_rows"};

guard_type parse_guard(const std::string& name)
{
    const auto found = std::find(guard_names.begin(), guard_names.end(), name);
    require(found != guard_names.end(), "unknown guard '", name,
            "': use slot_prefix, frame_prefix, zero_padding or known_rows");
    return guard_type(found - guard_names.begin());
}

template <typename T>
std::vector<T> flatten(const std::optional<array<T>>& values)
{
    return values ? std::vector<T>(values->data(), values->data() + values->size())
                  : std::vector<T>();
}

std::vector<py::ssize_t> grid_shape(const frame_format& format)
{
    const auto& s = format.spec();
    return {s.tx_antennas, s.blocks, s.doppler_bins, s.delay_bins};
}

frame_format::sptr make_format(int delay_bins, int doppler_bins, const std::string& guard,
                               int guard_length, int blocks, int tx_antennas, int preamble_length,
                               double symbol_rate, int samples_per_symbol, double roll_off,
                               double max_delay_s, double max_doppler_hz,
                               double max_carrier_offset_hz,
                               const std::optional<array<gr_complex>>& known,
                               const std::optional<array<float>>& data_amplitude,
                               const std::optional<array<gr_complex>>& precoder,
                               const std::optional<array<float>>& window, const std::string& name)
{
    return frame_format::make({name, delay_bins, doppler_bins, blocks, tx_antennas,
                               parse_guard(guard), guard_length, preamble_length, symbol_rate,
                               samples_per_symbol, roll_off, max_delay_s, max_doppler_hz,
                               max_carrier_offset_hz, flatten(known), flatten(data_amplitude),
                               flatten(precoder), flatten(window)});
}

void bind_format(py::module_& api)
{
    py::class_<frame_format, frame_format::sptr> format(api, "frame_format", R"(
The frame layout that every block of a link shares. Most programs call load_profile() instead.

Grids are [tx_antennas, blocks, doppler_bins, delay_bins]. Data symbols fill the cells of nonzero
data_amplitude in order; each block is then known + precoder @ (data_amplitude * cells).
A layout that cannot work raises ValueError with the reason.)");
    const frame_spec defaults;
    format.def(
        py::init(&make_format), py::kw_only(), "delay_bins"_a, "doppler_bins"_a,
        "guard"_a = "slot_prefix", "guard_length"_a = defaults.guard_length,
        "blocks"_a = defaults.blocks, "tx_antennas"_a = defaults.tx_antennas,
        "preamble_length"_a = defaults.preamble_length, "symbol_rate"_a = defaults.symbol_rate,
        "samples_per_symbol"_a = defaults.samples_per_symbol, "roll_off"_a = defaults.roll_off,
        "max_delay_s"_a = defaults.max_delay_s, "max_doppler_hz"_a = defaults.max_doppler_hz,
        "max_carrier_offset_hz"_a = defaults.max_carrier_offset_hz, "known"_a = py::none(),
        "data_amplitude"_a = py::none(), "precoder"_a = py::none(), "window"_a = py::none(),
        "name"_a = defaults.name);

    std::vector<std::string> arguments;
    const auto argument = [&](const char* name, const char* doc, auto getter) {
        arguments.push_back(name);
        format.def_property_readonly(name, getter, doc);
    };
    const auto field = [&](const char* name, const char* doc, auto member) {
        argument(name, doc, [member](const frame_format& f) { return f.spec().*member; });
    };
    field("name", "For messages and metadata.", &frame_spec::name);
    field("delay_bins", "M, which is also the symbols in a slot.", &frame_spec::delay_bins);
    field("doppler_bins", "N, which is also the slots in a block.", &frame_spec::doppler_bins);
    field("blocks", "Grids in a frame.", &frame_spec::blocks);
    field("tx_antennas", "Each sends its own data.", &frame_spec::tx_antennas);
    field("guard_length", "In symbols.", &frame_spec::guard_length);
    field("preamble_length", "In symbols.", &frame_spec::preamble_length);
    field("symbol_rate", "Symbols a second.", &frame_spec::symbol_rate);
    field("samples_per_symbol", "At the radio.", &frame_spec::samples_per_symbol);
    field("roll_off", "Of the root-raised-cosine pulse.", &frame_spec::roll_off);
    field("max_delay_s", "From the first path to the last.", &frame_spec::max_delay_s);
    field("max_doppler_hz", "On either side of the carrier.", &frame_spec::max_doppler_hz);
    field("max_carrier_offset_hz", "On either side of the nominal frequency.",
          &frame_spec::max_carrier_offset_hz);
    argument("guard", "slot_prefix, frame_prefix, zero_padding or known_rows.",
             [](const frame_format& f) { return guard_names[int(f.spec().guard)]; });
    argument("known", "The pilots: complex [tx_antennas, blocks, N, M].",
             [](const frame_format& f) { return to_array(f.spec().known, grid_shape(f)); });
    argument(
        "data_amplitude", "Real [tx_antennas, blocks, N, M]; 0 where a cell has no data.",
        [](const frame_format& f) { return to_array(f.spec().data_amplitude, grid_shape(f)); });
    argument("window", "Real [M], over each slot.",
             [](const frame_format& f) { return to_array(f.spec().window); });
    argument("precoder", "Unitary [N, N] along the Doppler axis, or None.",
             [](const frame_format& f) -> py::object {
                 const auto& s = f.spec();
                 if (s.precoder.empty())
                     return py::none();
                 return to_array(s.precoder, {s.doppler_bins, s.doppler_bins});
             });

    const auto as_dict = [arguments](const py::object& self) {
        py::dict values;
        for (const auto& name : arguments)
            values[name.c_str()] = self.attr(name.c_str());
        return values;
    };
    const auto from_dict = [](const py::dict& values) {
        return py::type::of<frame_format>()(**values).cast<frame_format::sptr>();
    };
    const auto indices = [&](const char* name, auto getter, const char* doc) {
        format.def_property_readonly(
            name, [getter](const frame_format& f) { return to_array((f.*getter)()); }, doc);
    };
    indices("data_cells", &frame_format::data_cells, "Each data symbol's flat index in the grids.");
    indices("body_source", &frame_format::body_source,
            "Each body sample's flat index in the slots [blocks, N, M], or -1 for a zero.");
    indices("slot_starts", &frame_format::slot_starts,
            "Where each slot begins in the body, behind any prefix.");
    format.def("as_dict", as_dict, "The keyword arguments that make this format again.")
        .def("__str__", [](const frame_format& f) { return f.spec().name; })
        .def(py::pickle(as_dict,
                        [from_dict](const py::dict& values) {
                            return frame_format::make(from_dict(values)->spec());
                        }))
        .def_property_readonly("cells", &frame_format::cells, "Cells in one antenna's grids.")
        .def_property_readonly("data_symbols", &frame_format::data_symbols,
                               "Data symbols in a frame, over all antennas.")
        .def_property_readonly("body_length", &frame_format::body_length,
                               "Symbols in the slots and their guards.")
        .def_property_readonly("frame_length", &frame_format::frame_length,
                               "Symbols in the preamble and the body.")
        .def_property_readonly("channel_taps", &frame_format::channel_taps,
                               "Symbol-spaced taps that the synchronizer's output can hold.")
        .def_property_readonly("received_length", &frame_format::received_length,
                               "Symbols that the synchronizer gives for each frame.")
        .def_property_readonly("sample_rate", &frame_format::sample_rate, "Samples a second.")
        .def_readonly_static("precursor_taps", &frame_format::precursor_taps);
    api.attr("WAVEFORM_VERSION") = waveform_version;
}

void bind_mapper(py::module_& core)
{
    core.def(
        "insert_pilots",
        [](const frame_format::sptr& format, const array<gr_complex>& symbols) {
            array<gr_complex> grids(grid_shape(*format));
            frame_mapper(format).insert_pilots(sized(symbols, format->data_symbols(), "symbols"),
                                               grids.mutable_data());
            return grids;
        },
        "format"_a.none(false), "symbols"_a, "Data symbols to grids [T, B, N, M].");
    core.def(
        "modulate",
        [](const frame_format::sptr& format, const array<gr_complex>& grids) {
            const int antennas = format->spec().tx_antennas;
            const auto* cells = sized(grids, antennas * format->cells(), "grids");
            array<gr_complex> body({antennas, format->body_length()});
            frame_mapper mapper(format);
            for (int antenna = 0; antenna < antennas; antenna++)
                mapper.modulate(cells + antenna * format->cells(), body.mutable_data(antenna));
            return body;
        },
        "format"_a.none(false), "grids"_a, "Grids [T, B, N, M] to bodies [T, body_length].");
    core.def(
        "demodulate",
        [](const frame_format::sptr& format, const array<gr_complex>& body) {
            const auto& s = format->spec();
            array<gr_complex> grid({s.blocks, s.doppler_bins, s.delay_bins});
            frame_mapper(format).demodulate(sized(body, format->body_length(), "body"),
                                            grid.mutable_data());
            return grid;
        },
        "format"_a.none(false), "body"_a, "One antenna's body to its grids [B, N, M].");
    core.def(
        "gold_symbols",
        [](uint32_t seed, int count) { return to_array(gold_symbols(seed, count)); }, "seed"_a,
        "count"_a, "Unit-power QPSK from the 5G NR Gold sequence.");
}

void bind_mcs(py::module_& core)
{
    py::class_<mcs>(core, "mcs", "A modulation and code rate. A name converts to one.")
        .def(py::init(&mcs::parse), "name"_a)
        .def(py::init<int>(), "index"_a)
        .def_readonly_static("count", &mcs::count)
        .def_property_readonly("index", &mcs::index)
        .def_property_readonly("name", &mcs::name)
        .def_property_readonly("bits_per_symbol", &mcs::bits_per_symbol)
        .def_property_readonly("coded", &mcs::coded);
    py::implicitly_convertible<std::string, mcs>();
}

const registration frame_types(
    [](py::module_& api, py::module_& core) {
        bind_format(api);
        bind_mapper(core);
        bind_mcs(core);
    },
    0);

} // namespace
} // namespace gr::otfs::bindings
