// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "blocks/radio_time.h"
#include "frame/frame_shaper.h"

#include <functional>

namespace gr::otfs
{

//! The keys of a PDU's metadata and of frame_info that steer the transmitter; see docs/messages.md.
struct frame_orders {
    std::optional<radio_time> tx_time; //!< the frame starts a burst, at this time
    std::optional<bool> more;          //!< whether another frame follows in the same burst

    //! \throws std::invalid_argument for a value of the wrong kind
    static frame_orders parse(const pmt::pmt_t& dictionary);
    pmt::pmt_t added_to(pmt::pmt_t dictionary) const;
};

/*!
 * \brief Joins frames into bursts, on all antennas, and marks them for a radio.
 *
 * A burst is `lead_in` zeros, frames, the pulse's tail and `trail` zeros. A frame is held until it
 * is known whether another follows, so that the burst's end and its tx_eob reach the radio together
 * with the rest of the last frame.
 */
class burst_writer
{
public:
    //! The emit() and emit_tag() of the frame_block that sends the samples.
    struct output {
        std::function<gr_complex*(int port, int length, const pmt::pmt_t& info)> emit;
        std::function<void(int port, int index, const pmt::pmt_t& key, const pmt::pmt_t& value)>
            tag;
    };
    struct options {
        int gap;
        double level_db;
        bool flush;
        std::optional<int> lead_in, trail; //!< in samples; empty for what suits `gap` and `flush`
    };

    burst_writer(const frame_format::sptr& format, const options& chosen, output out);

    //! Take a frame. `fill(antenna, body)` writes that antenna's body_length symbols.
    void add(mcs scheme, const pmt::pmt_t& info, const frame_orders& orders,
             const std::function<void(int, gr_complex*)>& fill);
    //! Whether a burst is open that should end, given that no frame waits.
    bool should_end(bool input_ended) const;
    //! With `for_receiver`, enough zeros follow for a receiver to let go of the last frame.
    void end_burst(bool for_receiver = false);
    void reset();

    int lead_in() const { return d_lead_in; }
    int trail() const { return d_trail; }
    //! The length of a burst of one frame.
    int lone_burst_samples() const;
    //! From one frame to the next, while they keep coming.
    int period_samples() const;
    bool holds_frame() const { return bool(d_held); }

private:
    void send(bool ends_burst, int zeros);

    output d_out;
    std::vector<frame_shaper> d_shapers;
    double d_sample_rate;
    bool d_frame_by_frame, d_flush;
    int d_lookahead, d_lead_in, d_trail;
    bool d_in_burst = false; // its first samples have gone out
    pmt::pmt_t d_held;       // the frame_info of the frame in the shapers
    std::optional<radio_time> d_held_time;
};

} // namespace gr::otfs
