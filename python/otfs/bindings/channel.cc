// SPDX-License-Identifier: GPL-3.0-or-later
#include "bindings.h"

#include <gnuradio/otfs/channel.h>

#include "channel/channel_model.h"
#include "channel/delay_profile.h"

#include <map>
#include <variant>

namespace gr::otfs::bindings
{
namespace
{

void bind_profiles(py::module_& core)
{
    core.def("delay_profile_names", &delay_profile_names, "'none' and the 3GPP profiles.");
    core.def("scenario_names", &scenario_names, "The train and vehicle-to-vehicle profiles.");
    core.def("interferer_kind_names", &interferer_kind_names);
    core.def(
        "delay_profile",
        [](const std::string& name, double delay_spread_s) {
            std::vector<std::tuple<double, double, bool>> rows;
            for (const auto& tap : delay_profile(name, delay_spread_s))
                rows.emplace_back(tap.delay_s, tap.power, tap.line_of_sight);
            return rows;
        },
        "name"_a, "delay_spread_s"_a = 363e-9,
        "(delay in seconds, share of the power, is line of sight) for each tap.");
}

using path_rows = std::vector<std::tuple<double, double, std::complex<double>>>;

std::vector<channel_path> to_paths(const path_rows& rows)
{
    std::vector<channel_path> paths;
    for (const auto& [delay_s, doppler_hz, gain] : rows)
        paths.push_back({delay_s, doppler_hz, gain});
    return paths;
}

trajectory to_trajectory(const py::object& pass)
{
    if (pass.is_none())
        return {};
    require(py::hasattr(pass, "range_m"), "satellite must be None or come from satellite_pass()");
    return {pass.attr("carrier_hz").cast<double>(), pass.attr("step_s").cast<double>(),
            pass.attr("range_m").cast<std::vector<double>>()};
}

//! Shared with each channel that plays it, so that a change of level copies nothing.
struct interferer_recording {
    std::shared_ptr<const std::vector<gr_complex>> samples;
};

void bind_interferer_recording(py::module_& core)
{
    py::class_<interferer_recording>(core, "interferer_recording")
        .def(py::init([](const array<gr_complex>& samples) {
            return interferer_recording{std::make_shared<const std::vector<gr_complex>>(
                samples.data(), samples.data() + samples.size())};
        }));
}

std::vector<interferer> to_interferers(const py::object& items, double sample_rate)
{
    const char* const advice = "interferers must be a list, each from otfs.interferer()";
    require(py::isinstance<py::iterable>(items), advice);
    std::vector<interferer> all;
    for (const auto item : items) {
        require(py::hasattr(item, "_recording_at"), advice);
        const auto number = [&](const char* name) { return item.attr(name).cast<double>(); };
        all.push_back({item.attr("kind").cast<std::string>(), number("level_db"),
                       number("frequency_hz"), number("width_hz"), number("period_s"),
                       number("on_s"), number("span_hz"), number("baud")});
        if (const py::object recording = item.attr("_recording_at")(sample_rate);
            !recording.is_none())
            all.back().recording = recording.cast<interferer_recording>().samples;
    }
    return all;
}

//! A name, or rows of input, gain in dB and phase in degrees.
using amplifier_choice = std::variant<std::string, std::vector<std::array<double, 3>>>;

void choose_amplifier(channel_spec& spec, const amplifier_choice& choice)
{
    if (const auto* name = std::get_if<std::string>(&choice)) {
        spec.amplifier = *name;
        return;
    }
    for (const auto& [input, gain_db, phase_deg] : std::get<1>(choice))
        spec.amplifier_table.push_back({input, gain_db, phase_deg});
    require(!spec.amplifier_table.empty(), "the amplifier's table has no rows");
}

//! The block and the plain class take the same arguments.
template <typename Class, typename Make>
void def_init(Class& type, Make make)
{
    const channel_spec d;
    type.def(py::init([make](double sample_rate, const std::string& profile, double doppler_hz,
                             double delay_spread_s, int rays, const path_rows& paths, double snr_db,
                             double samples_per_symbol, double signal_power,
                             double carrier_offset_hz, double carrier_drift_hz_per_s,
                             double clock_offset_ppm, const py::object& satellite, int tx_antennas,
                             int rx_antennas, uint64_t seed, const py::object& interferers,
                             const amplifier_choice& amplifier, double amplifier_drive_db,
                             double train_position_m, double attenuation_db, double erasure_share,
                             double erasure_s, double linewidth_hz, double dc_offset_db,
                             double iq_image_db, double output_gain_db, int adc_bits) {
                 channel_spec spec{sample_rate,
                                   profile,
                                   doppler_hz,
                                   delay_spread_s,
                                   rays,
                                   to_paths(paths),
                                   snr_db,
                                   samples_per_symbol,
                                   signal_power,
                                   carrier_offset_hz,
                                   carrier_drift_hz_per_s,
                                   clock_offset_ppm,
                                   to_trajectory(satellite),
                                   tx_antennas,
                                   rx_antennas,
                                   seed};
                 spec.interferers = to_interferers(interferers, sample_rate);
                 choose_amplifier(spec, amplifier);
                 spec.amplifier_drive_db = amplifier_drive_db;
                 spec.train_position_m = train_position_m;
                 spec.attenuation_db = attenuation_db;
                 spec.erasure_share = erasure_share;
                 spec.erasure_s = erasure_s;
                 spec.linewidth_hz = linewidth_hz;
                 spec.dc_offset_db = dc_offset_db;
                 spec.iq_image_db = iq_image_db;
                 spec.output_gain_db = output_gain_db;
                 spec.adc_bits = adc_bits;
                 return make(spec);
             }),
             "sample_rate"_a, py::kw_only(), "profile"_a = d.profile, "doppler_hz"_a = d.doppler_hz,
             "delay_spread_s"_a = d.delay_spread_s, "rays"_a = d.rays, "paths"_a = path_rows(),
             "snr_db"_a = d.snr_db, "samples_per_symbol"_a = d.samples_per_symbol,
             "signal_power"_a = d.signal_power, "carrier_offset_hz"_a = d.carrier_offset_hz,
             "carrier_drift_hz_per_s"_a = d.carrier_drift_hz_per_s,
             "clock_offset_ppm"_a = d.clock_offset_ppm, "satellite"_a = py::none(),
             "tx_antennas"_a = d.tx_antennas, "rx_antennas"_a = d.rx_antennas, "seed"_a = d.seed,
             "interferers"_a = py::tuple(), "amplifier"_a = d.amplifier,
             "amplifier_drive_db"_a = d.amplifier_drive_db,
             "train_position_m"_a = d.train_position_m, "attenuation_db"_a = d.attenuation_db,
             "erasure_share"_a = d.erasure_share, "erasure_s"_a = d.erasure_s,
             "linewidth_hz"_a = d.linewidth_hz, "dc_offset_db"_a = d.dc_offset_db,
             "iq_image_db"_a = d.iq_image_db, "output_gain_db"_a = d.output_gain_db,
             "adc_bits"_a = d.adc_bits);
}

void bind_block(py::module_& api)
{
    py::class_<channel, gr::block, gr::basic_block, channel::sptr> block(api, "channel", R"(
A delay-Doppler channel with an amplifier, offsets, Gaussian noise and interferers.

profile: none, EPA, EVA, ETU, TDL-A to -E or NTN-TDL-A to -D. Each fading tap is a sum of `rays`
    (1: sparse; 16: Jakes) with shifts up to doppler_hz. delay_spread_s scales the TDL profiles.
    HST-open, -tunnel, -SFN, -DPS and the V2V profiles keep their own shifts while doppler_hz is 0.
paths: in place of a profile, (delay_s, doppler_hz, complex gain) for each path.
snr_db: Es/N0, the mean received power over the noise in sample_rate / samples_per_symbol.
signal_power: the input's power while on. With 0 it is measured, and noise starts with the signal.
satellite: the result of satellite_pass(), whose Doppler, delay and path loss then apply.
interferers: a list, each from otfs.interferer().
amplifier: none, gan, cmos, or the result of load_amplifier_table(). An input amplitude of 1, after
    a gain of amplifier_drive_db, is the 1 of its table.
attenuation_db: weakens the signal, and leaves the noise and the interferers; inf is an outage.
erasure_share: the chance that the signal is missing from each stretch of erasure_s seconds.
linewidth_hz, dc_offset_db, iq_image_db, output_gain_db, adc_bits: the faults of a cheap receiver.

A port for each antenna. The same seed gives the same output. Setters cause no jump in phase.)");
    def_init(block, &channel::make);
    block.def("set_snr_db", &channel::set_snr_db, "snr_db"_a, "Es/N0; inf for no noise.")
        .def("set_doppler_hz", &channel::set_doppler_hz, "doppler_hz"_a,
             "The largest shift of a profile's rays.")
        .def("set_carrier_offset_hz", &channel::set_carrier_offset_hz, "carrier_offset_hz"_a,
             "The drift so far adds to it.")
        .def("set_carrier_drift_hz_per_s", &channel::set_carrier_drift_hz_per_s,
             "carrier_drift_hz_per_s"_a, "Applies from now on.")
        .def("set_clock_offset_ppm", &channel::set_clock_offset_ppm, "clock_offset_ppm"_a,
             "Positive when the receiver's clock is slow.")
        .def("set_delay_spread_s", &channel::set_delay_spread_s, "delay_spread_s"_a,
             "The RMS delay spread of a TDL profile.")
        .def("set_profile", &channel::set_profile, "profile"_a, "Replaces any explicit paths.")
        .def(
            "set_paths",
            [](channel& self, const path_rows& paths) { self.set_paths(to_paths(paths)); },
            "paths"_a,
            "Replaces any profile. Each path carries on from the phase that it has turned "
            "through.")
        .def(
            "set_interferers",
            [](channel& self, const py::object& interferers) {
                self.set_interferers(to_interferers(interferers, self.sample_rate()));
            },
            "interferers"_a,
            "One that keeps its place in the list and its kind carries on, with its new settings.")
        .def("set_amplifier_drive_db", &channel::set_amplifier_drive_db, "amplifier_drive_db"_a,
             "A gain ahead of the amplifier, undone behind it.")
        .def("set_attenuation_db", &channel::set_attenuation_db, "attenuation_db"_a,
             "Of the signal alone; inf for an outage.")
        .def("set_erasure_share", &channel::set_erasure_share, "erasure_share"_a, "From 0 to 1.");
}

array<gr_complex> process_array(channel_model& model, const array<gr_complex>& samples, bool flush)
{
    const int antennas = model.spec().tx_antennas;
    require(samples.ndim() == 2 ? samples.shape(0) == antennas
                                : samples.ndim() == 1 && antennas == 1,
            "samples must be [", antennas, ", count], a row for each transmit antenna");
    const py::ssize_t count = samples.size() / antennas;
    require(count <= INT32_MAX / 2, "pass at most 2**30 samples at a time");
    std::vector<const gr_complex*> rows;
    for (int antenna = 0; antenna < antennas; antenna++)
        rows.push_back(samples.data() + antenna * count);
    channel_model::outputs out;
    model.process(rows.data(), count, out);
    if (flush)
        model.flush(out);
    array<gr_complex> received({out.size(), out[0].size()});
    for (size_t antenna = 0; antenna < out.size(); antenna++)
        std::copy(out[antenna].begin(), out[antenna].end(),
                  received.mutable_data() + antenna * out[0].size());
    return received;
}

py::tuple ray_arrays(const channel_model& model)
{
    const auto& spec = model.spec();
    std::vector<double> delays_s, dopplers_hz;
    for (const auto& ray : multipath::rays(spec, 0, 0)) {
        delays_s.push_back(ray.delay_s);
        dopplers_hz.push_back(ray.doppler_hz);
    }
    array<std::complex<double>> gains({int(delays_s.size()), spec.rx_antennas, spec.tx_antennas});
    for (int rx = 0; rx < spec.rx_antennas; rx++)
        for (int tx = 0; tx < spec.tx_antennas; tx++) {
            int index = 0;
            for (const auto& ray : multipath::rays(spec, rx, tx))
                gains.mutable_at(index++, rx, tx) = ray.gain;
        }
    return py::make_tuple(to_array(delays_s), to_array(dopplers_hz), gains);
}

//! The numbers that may change while a channel runs.
const std::map<std::string, double channel_spec::*> changeable_numbers = {
    {"snr_db", &channel_spec::snr_db},
    {"doppler_hz", &channel_spec::doppler_hz},
    {"delay_spread_s", &channel_spec::delay_spread_s},
    {"carrier_offset_hz", &channel_spec::carrier_offset_hz},
    {"carrier_drift_hz_per_s", &channel_spec::carrier_drift_hz_per_s},
    {"clock_offset_ppm", &channel_spec::clock_offset_ppm},
    {"amplifier_drive_db", &channel_spec::amplifier_drive_db},
    {"attenuation_db", &channel_spec::attenuation_db},
    {"erasure_share", &channel_spec::erasure_share},
};

void change_model(channel_model& model, const py::kwargs& changes)
{
    auto spec = model.spec();
    for (const auto& [key, value] : changes) {
        const auto name = key.cast<std::string>();
        if (name == "interferers") {
            spec.interferers = to_interferers(value.cast<py::object>(), spec.sample_rate);
        } else {
            require(changeable_numbers.count(name), name, " cannot change while the channel runs");
            spec.*changeable_numbers.at(name) = value.cast<double>();
        }
    }
    model.configure(spec);
}

void bind_model(py::module_& core)
{
    py::class_<channel_model> model(core, "channel_model", "The channel block, on arrays.");
    def_init(model, [](const channel_spec& spec) { return channel_model(spec); });
    model.def("process", &process_array, "samples"_a, "flush"_a = false,
              "[tx antennas, count] to [rx antennas, about count]. `flush` appends the tail.");
    model.def("change", &change_model, "New values for `interferers`, or for changeable_numbers.");
    py::list names;
    for (const auto& entry : changeable_numbers)
        names.append(entry.first);
    model.attr("changeable_numbers") = py::tuple(names);
    model.def("assume_signal_power", &channel_model::assume_signal_power, "power"_a,
              "The input's likely power, which sets the noise until it has been measured.");
    model.def(
        "rays", &ray_arrays,
        "Delays in seconds [P], Doppler shifts in Hz [P] and gains [P, rx, tx], as `paths` act.");
}

const registration channel_types([](py::module_& api, py::module_& core) {
    bind_profiles(core);
    bind_interferer_recording(core);
    bind_block(api);
    bind_model(core);
});

} // namespace
} // namespace gr::otfs::bindings
