// SPDX-License-Identifier: GPL-3.0-or-later
#include "channel/interferer_settings.h"

#include "channel/names.h"
#include "common/require_range.h"

#include <cmath>

namespace gr::otfs
{
namespace
{

using kinds = interferer_kind;

struct kind_defaults {
    std::string name;
    interferer_kind kind;
    double width_hz; //!< 0 for a kind that has no width to set
    double period_s, on_s;
};

const std::vector<kind_defaults>& all_kinds()
{
    static const std::vector<kind_defaults> all = {
        {"none", kinds::none, 0, 0, 0},
        {"noise", kinds::noise, 200e3, 0, 0},
        {"hopping", kinds::hopping, 125e3, 625e-6, 0}, // a LoRa channel, at Bluetooth's hop rate
        {"pulses", kinds::pulses, INFINITY, 0.93e-3, 20e-6},
        {"tone", kinds::tone, 0, 0, 0},
        {"fsk", kinds::fsk, 50e3, 0, 0},
        {"wifi", kinds::wifi, 20e6, 3e-3, 300e-6}, // a channel that is busy a tenth of the time
        {"recording", kinds::recording, 0, 0, 0},
    };
    return all;
}

double or_else(double value, double fallback) { return value != 0 ? value : fallback; }

} // namespace

std::vector<std::string> interferer_kind_names() { return names_of(all_kinds()); }

interferer_settings::interferer_settings(const interferer& given, double sample_rate,
                                         double samples_per_symbol)
    : recording(given.recording)
{
    const auto* usual = find_named(all_kinds(), given.kind);
    require(usual, "unknown interferer '", given.kind, "': use one of ",
            comma_separated(interferer_kind_names()));
    kind = usual->kind;
    const std::string whose = "the " + usual->name + " interferer's ";
    const auto check = [&](const char* name, double value, double lowest, double highest) {
        require_range((whose + name).c_str(), value, lowest, highest);
    };
    // A setting that is left at 0, or else applies to this kind and is in range.
    const auto optional = [&](const char* name, double value, bool applies, double lowest,
                              double highest) {
        if (value == 0 || kind == kinds::none)
            return;
        require(applies, name, " does not apply to the ", usual->name, " interferer; leave it out");
        check(name, value, lowest, highest);
    };
    const double nyquist = sample_rate / 2, longest_s = 1e6;
    const bool hops = kind == kinds::hopping, keyed = kind == kinds::fsk;
    const bool may_overhang = !hops && !keyed && usual->width_hz > 0;

    check("level_db", given.level_db, -INFINITY, 120);
    power = std::pow(10, given.level_db / 10);

    optional("width_hz", given.width_hz, usual->width_hz > 0, 1e-6 * sample_rate,
             may_overhang ? 1e12 : sample_rate);
    double width_hz = or_else(given.width_hz, usual->width_hz);
    if (!may_overhang)
        width_hz = std::min(width_hz, sample_rate);
    width = width_hz / sample_rate;

    // Wi-Fi's subcarriers fill 52 / 64 of its width, and its centre may lie outside our band.
    const double reach_hz = kind == kinds::wifi ? nyquist + width_hz * 25 / 64
                            : keyed             ? nyquist - width_hz / 2
                                                : nyquist;
    check("frequency_hz", given.frequency_hz, -reach_hz, reach_hz);
    frequency = given.frequency_hz / sample_rate;
    if (kind == kinds::wifi)
        require(width <= 32, whose, "width_hz is ", width_hz,
                ", so its subcarriers are too far apart "
                "for this sample rate; it must be at most ",
                32 * sample_rate);

    optional("span_hz", given.span_hz, hops, width_hz, sample_rate);
    span = or_else(given.span_hz / sample_rate, std::max(width, 1 / samples_per_symbol));
    // Carson's rule leaves a modulation index of 0.25 at the highest rate, and of 1 by default.
    optional("baud", given.baud, keyed, 1e-3, 0.8 * width_hz);
    baud = or_else(given.baud / sample_rate, width / 2);

    optional("period_s", given.period_s, true, 2 / sample_rate, longest_s);
    const double period_s = or_else(given.period_s, usual->period_s);
    const double on_s = or_else(given.on_s, hops ? period_s : usual->on_s);
    if (kind != kinds::none && (period_s != 0 || on_s != 0)) {
        require(period_s != 0 && on_s != 0, whose, "bursts need both on_s and period_s");
        check("on_s", on_s, 1 / sample_rate, period_s);
    }
    period = period_s * sample_rate;
    on = on_s * sample_rate;

    require(kind != kinds::recording || (recording && !recording->empty()),
            "the recording interferer has no samples");
}

} // namespace gr::otfs
