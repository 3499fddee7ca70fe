// SPDX-License-Identifier: GPL-3.0-or-later
#include "blocks/csi_message.h"

#include <gnuradio/otfs/frame_format.h>

#include "blocks/dictionary.h"
#include "common/require.h"

#include <cmath>

namespace gr::otfs
{
namespace
{

pmt::pmt_t find(const pmt::pmt_t& entries, const char* name)
{
    return find_entry(entries, pmt::intern(name));
}

std::optional<double> number(const pmt::pmt_t& entries, const char* name)
{
    const auto value = find(entries, name);
    if (!pmt::is_real(value) && !pmt::is_integer(value))
        return {};
    return pmt::to_double(value);
}

double required_number(const pmt::pmt_t& message, const char* name)
{
    const auto value = number(message, name);
    require(value && std::isfinite(*value), "the key ", name, " must hold a finite number");
    return *value;
}

} // namespace

frame_reference to_frame_reference(const pmt::pmt_t& info)
{
    static const std::pair<pmt::pmt_t, double frame_reference::*> reals[] = {
        {pmt::intern("time_s"), &frame_reference::time_s},
        {pmt::intern("carrier_offset_hz"), &frame_reference::carrier_offset_hz},
        {pmt::intern("carrier_phase_rad"), &frame_reference::carrier_phase_rad},
        {pmt::intern("level_db"), &frame_reference::level_db}};
    static const pmt::pmt_t contiguous = pmt::intern("contiguous");
    frame_reference frame;
    for_each_entry(info, [&](const pmt::pmt_t& key, const pmt::pmt_t& value) {
        for (const auto& [name, field] : reals)
            if (key == name && (value->is_real() || value->is_integer()))
                frame.*field = pmt::to_double(value);
        if (key == contiguous)
            frame.contiguous = value == pmt::PMT_T;
    });
    return frame;
}

pmt::pmt_t to_csi_message(const channel_snapshot& snapshot, const pmt::pmt_t& frame_info)
{
    auto message = frame_info;
    const auto add = [&](const char* key, const pmt::pmt_t& value) {
        message = pmt::dict_add(message, pmt::intern(key), value);
    };
    const int32_t shape[] = {snapshot.rx_antennas, snapshot.tx_antennas, snapshot.tap_count,
                             snapshot.instants};
    add("taps", pmt::init_c32vector(snapshot.taps.size(), snapshot.taps));
    add("shape", pmt::init_s32vector(4, shape));
    add("step_s", pmt::from_double(snapshot.step_s));
    add("tap_spacing_s", pmt::from_double(snapshot.tap_spacing_s));
    add("first_delay_s", pmt::from_double(snapshot.first_delay_s));
    add("noise_power", pmt::from_double(snapshot.noise_power));
    if (snapshot.crc_ok)
        add("crc_ok", pmt::from_bool(*snapshot.crc_ok));
    return message;
}

channel_snapshot from_csi_message(const pmt::pmt_t& message)
{
    const auto shape = find(message, "shape"), taps = find(message, "taps");
    require(pmt::is_s32vector(shape) && pmt::length(shape) == 4,
            "the key shape must hold an s32vector of four sizes");
    require(pmt::is_c32vector(taps), "the key taps must hold a c32vector");
    const auto sizes = pmt::s32vector_elements(shape);
    const int limits[] = {frame_format::max_antennas, frame_format::max_antennas,
                          frame_format::max_channel_taps, frame_format::max_cells};
    size_t count = 1;
    for (int axis = 0; axis < 4; axis++) {
        require(sizes[axis] >= 1 && sizes[axis] <= limits[axis], "shape[", axis, "] is ",
                sizes[axis], "; it must be from 1 to ", limits[axis]);
        count *= sizes[axis];
    }
    require(pmt::length(taps) == count, "taps has ", pmt::length(taps),
            " values and its shape needs ", count);

    channel_snapshot snapshot;
    snapshot.frame = to_frame_reference(message);
    snapshot.frame.time_s = required_number(message, "time_s");
    snapshot.rx_antennas = sizes[0];
    snapshot.tx_antennas = sizes[1];
    snapshot.tap_count = sizes[2];
    snapshot.instants = sizes[3];
    snapshot.taps = pmt::c32vector_elements(taps);
    snapshot.step_s = required_number(message, "step_s");
    snapshot.tap_spacing_s = required_number(message, "tap_spacing_s");
    snapshot.first_delay_s = required_number(message, "first_delay_s");
    snapshot.noise_power = required_number(message, "noise_power");
    require(snapshot.step_s > 0 && snapshot.tap_spacing_s > 0 && snapshot.noise_power >= 0,
            "step_s and tap_spacing_s must be positive, and noise_power not negative");
    if (const auto crc_ok = find(message, "crc_ok"); pmt::is_bool(crc_ok))
        snapshot.crc_ok = pmt::to_bool(crc_ok);
    return snapshot;
}

} // namespace gr::otfs
