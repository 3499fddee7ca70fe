// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "blocks/frame_block.h"

#include <gnuradio/otfs/api.h>
#include <gnuradio/otfs/frame_format.h>

#include <chrono>
#include <condition_variable>
#include <functional>
#include <mutex>
#include <thread>

namespace gr::otfs
{

/*!
 * \brief A block with the JCDE receiver's ports, which leaves each frame to a function.
 *
 * It serves the receivers that are written in Python. The function runs on threads of the block's
 * own, so neither a slow frame nor Python's lock ever holds up a live input.
 */
class OTFS_API delegating_receiver : public frame_block
{
public:
    struct job {
        int worker = 0;
        std::vector<gr_complex> samples; //!< [rx antennas, received_length]
        pmt::pmt_t info;
        bool first = false;     //!< this worker's first frame since the flowgraph started
        bool follows = false;   //!< whether this worker also had the frame before
        double time_left_s = 0; //!< for further passes; infinite unless live
    };
    struct result {
        std::vector<float> llrs;
        std::vector<gr_complex> symbols;
        pmt::pmt_t llr_info, symbol_info, csi, stats;
        std::string error; //!< why there is nothing else
    };
    //! It may throw. It is never called twice at once for one worker.
    using detector = std::function<result(const job&)>;

    delegating_receiver(const frame_format::sptr& format, int rx_antennas, int threads, bool live,
                        detector detect);
    ~delegating_receiver() override { end_workers(); }

    uint64_t frames() const { return d_frames; }
    uint64_t dropped_frames() const { return d_shed + d_failed + malformed_frames(); }
    bool start() override;
    bool stop() override;

private:
    using clock = std::chrono::steady_clock;
    struct slot {
        job in;
        clock::time_point arrival;
        uint64_t number = 0; //!< among all frames, the dropped ones too
        bool done = false, stale = false;
        result out;
    };

    void process(const frame& in) override;
    bool busy() const override { return !d_slots.empty(); }
    void collect() override { send_finished(true); }
    void send_finished(bool wait);
    void send(const slot& finished);
    void serve(int worker);
    void end_workers();

    const detector d_detect;
    const int d_threads;
    const bool d_live;
    const double d_stale_s;
    const size_t d_capacity;                   // of d_slots
    std::deque<std::shared_ptr<slot>> d_slots; // in the order of arrival
    uint64_t d_arrived = 0, d_accepted = 0;
    std::atomic<uint64_t> d_frames{0}, d_shed{0}, d_failed{0};

    std::mutex d_mutex;                                       // for the next two, and slot::done
    std::vector<std::deque<std::shared_ptr<slot>>> d_waiting; // for each worker
    bool d_closing = false;
    std::condition_variable d_changed;
    std::vector<std::thread> d_workers;
};

} // namespace gr::otfs
