// SPDX-License-Identifier: GPL-3.0-or-later
#include "blocks/burst_writer.h"

#include "blocks/dictionary.h"
#include "common/require.h"
#include "sync/frame_finder.h"

namespace gr::otfs
{
namespace
{

// A radio loses the start of a burst while its switch and amplifier come on and its filters fill.
// The first takes a time and the second a count of samples, so the lead-in covers both.
constexpr double default_lead_in_s = 100e-6;
constexpr int least_default_lead_in = 256;

const pmt::pmt_t& more_key()
{
    static const pmt::pmt_t key = pmt::intern("more");
    return key;
}

int checked_zeros(const char* name, int count)
{
    require(count >= 0 && count <= frame_shaper::max_gap, name, " is ", count,
            "; it must be from 0 to ", frame_shaper::max_gap, " samples");
    return count;
}

} // namespace

frame_orders frame_orders::parse(const pmt::pmt_t& dictionary)
{
    frame_orders orders;
    if (const auto time = find_entry(dictionary, tx_time_key()); !pmt::is_null(time)) {
        orders.tx_time = radio_time::parse(time);
        require(orders.tx_time.has_value(), "tx_time is the seconds on the radio's clock: a ",
                "number, or a tuple of the whole seconds and the fraction");
    }
    if (const auto more = find_entry(dictionary, more_key()); !pmt::is_null(more)) {
        require(pmt::is_bool(more), "`more` is true or false");
        orders.more = pmt::to_bool(more);
    }
    return orders;
}

pmt::pmt_t frame_orders::added_to(pmt::pmt_t dictionary) const
{
    if (tx_time)
        dictionary = pmt::acons(tx_time_key(), tx_time->to_pmt(), dictionary);
    return more ? pmt::acons(more_key(), pmt::from_bool(*more), dictionary) : dictionary;
}

burst_writer::burst_writer(const frame_format::sptr& format, const options& chosen, output out)
    : d_out(std::move(out)), d_sample_rate(format->sample_rate()),
      d_frame_by_frame(checked_zeros("gap", chosen.gap) > 0), d_flush(chosen.flush),
      d_lookahead(frame_finder::lookahead(*format))
{
    const int usual_lead_in = std::clamp<double>(std::round(default_lead_in_s * d_sample_rate),
                                                 least_default_lead_in, frame_shaper::max_gap);
    const int for_radio = d_frame_by_frame ? std::min(usual_lead_in, chosen.gap) : usual_lead_in;
    d_lead_in = checked_zeros("lead_in", chosen.lead_in.value_or(d_flush ? for_radio : 0));
    // The next burst's lead-in is part of a gap. With no gap, the zeros push the burst through a
    // receiver that no radio supplies with idle samples.
    const int usual_trail =
        d_frame_by_frame ? std::max(chosen.gap - d_lead_in, 0) : d_flush * d_lookahead;
    d_trail = checked_zeros("trail", chosen.trail.value_or(usual_trail));
    for (int antenna = 0; antenna < format->spec().tx_antennas; antenna++)
        d_shapers.emplace_back(format, antenna, chosen.level_db);
}

int burst_writer::lone_burst_samples() const
{
    return d_lead_in + d_shapers[0].frame_samples() + d_shapers[0].tail_samples() + d_trail;
}

int burst_writer::period_samples() const
{
    return d_frame_by_frame ? lone_burst_samples() : d_shapers[0].frame_samples();
}

void burst_writer::add(mcs scheme, const pmt::pmt_t& info, const frame_orders& orders,
                       const std::function<void(int, gr_complex*)>& fill)
{
    if (orders.tx_time)
        end_burst();
    else if (d_held)
        send(false, 0);
    for (size_t antenna = 0; antenna < d_shapers.size(); antenna++)
        fill(antenna, d_shapers[antenna].load(scheme));
    d_held = info;
    d_held_time = orders.tx_time;
    if (d_frame_by_frame || orders.more == false)
        end_burst();
    else if (orders.more)
        send(false, 0);
}

bool burst_writer::should_end(bool input_ended) const
{
    // A burst that is open with no frame held has been promised more.
    return (d_held && d_flush) || ((d_held || d_in_burst) && input_ended);
}

void burst_writer::end_burst(bool for_receiver)
{
    if (d_held || d_in_burst)
        send(true, for_receiver ? std::max(d_trail, d_lookahead) : d_trail);
}

void burst_writer::reset()
{
    d_held = nullptr;
    d_in_burst = false;
    for (auto& shaper : d_shapers)
        shaper.reset();
}

void burst_writer::send(bool ends_burst, int zeros)
{
    static const pmt::pmt_t start_key = pmt::intern("tx_sob"), end_key = pmt::intern("tx_eob");
    const int lead_in = d_in_burst ? 0 : d_lead_in;
    for (size_t port = 0; port < d_shapers.size(); port++) {
        auto& shaper = d_shapers[port];
        const int length = lead_in + (d_held ? shaper.frame_samples() : 0) +
                           (ends_burst ? shaper.tail_samples() + zeros : 0);
        gr_complex* out = d_out.emit(port, length, d_held ? d_held : pmt::make_dict());
        out = std::fill_n(out, lead_in, 0);
        if (d_held)
            out = shaper.write_frame(out);
        if (!d_in_burst)
            d_out.tag(port, 0, start_key, pmt::PMT_T);
        if (!d_in_burst && d_held_time)
            d_out.tag(port, 0, tx_time_key(), d_held_time->plus(-lead_in / d_sample_rate).to_pmt());
        if (ends_burst) {
            std::fill_n(shaper.write_tail(out), zeros, 0);
            d_out.tag(port, length - 1, end_key, pmt::PMT_T);
        }
    }
    d_in_burst = !ends_burst;
    d_held = nullptr;
}

} // namespace gr::otfs
