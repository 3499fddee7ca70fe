// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "blocks/scheduler.h"

#include <atomic>
#include <deque>
#include <vector>

namespace gr::otfs
{

//! The tags on the first item of every frame: its length, and a dictionary about it.
const pmt::pmt_t& frame_len_key();
const pmt::pmt_t& frame_info_key();

/*!
 * \brief The base of blocks that work on whole frames, however the scheduler cuts the streams.
 *
 * Frames are gathered and sent through buffers of the block's own, so none is too long for GNU
 * Radio's. A derived block overrides process(), or general_work() for an input that has no frames,
 * and hands its results to emit().
 */
class frame_block : public buffered_block
{
public:
    void forecast(int noutput_items, gr_vector_int& ninput_items_required) override;
    int general_work(int noutput_items, gr_vector_int& ninput_items,
                     gr_vector_const_void_star& input_items,
                     gr_vector_void_star& output_items) override;
    bool start() override;

protected:
    struct frame {
        pmt::pmt_t info = pmt::make_dict();
        int length = 0;                 //!< items on each port
        std::vector<const void*> ports; //!< valid until process() returns
        template <typename T = gr_complex>
        const T* items(int port = 0) const
        {
            return static_cast<const T*>(ports[port]);
        }
    };

    /*!
     * Frames of a length outside these bounds are dropped. Input that has no tags is cut into
     * frames of `untagged_length`, or of the one length that the bounds allow, or else is dropped.
     */
    frame_block(int min_length, int max_length, int untagged_length = 0);

    virtual void process(const frame&) {}
    //! Whether results are on their way that need no more input; collect() then emits the next.
    virtual bool busy() const { return false; }
    virtual void collect() {}

    //! Queue a frame on an output and return its items, to be filled before the next emit() there.
    template <typename T = gr_complex>
    T* emit(int port, int length, const pmt::pmt_t& info)
    {
        return static_cast<T*>(reserve(port, length, info));
    }
    //! Queue a further tag, `index` items into the frame last emitted on this port.
    void emit_tag(int port, int index, const pmt::pmt_t& key, const pmt::pmt_t& value);

    //! Copy queued items to the outputs, after those already there. Returns whether none are left.
    bool drain(int noutput_items, gr_vector_void_star& output_items);
    //! Report what drain() wrote to the scheduler. The result is general_work()'s.
    int finish_work();
    bool has_queued() const;

    //! Count the current frame as malformed, and log the reason.
    void drop_frame(const std::string& why);
    //! Frames that were cut short or had an impossible length.
    uint64_t malformed_frames() const { return d_malformed; }

private:
    struct queue {
        std::vector<char> bytes;
        size_t begin = 0, end = 0;  // of the bytes not yet sent
        std::deque<gr::tag_t> tags; // with absolute offsets
        uint64_t queued = 0, frame_start = 0;
        int written = 0; // in this call of general_work()
    };

    void* reserve(int port, int length, const pmt::pmt_t& info);
    void begin_frame(int length, const pmt::pmt_t& info);
    int gather(const gr_vector_const_void_star& inputs, int first, int available);

    int d_min_length, d_max_length, d_untagged_length;
    bool d_stray = false; // dropping items that belong to no frame
    frame d_frame;
    int d_filled = 0, d_skip = 0;
    std::vector<std::vector<char>> d_partial;
    std::vector<queue> d_queues;
    std::vector<gr::tag_t> d_tags;
    std::atomic<uint64_t> d_malformed{0};
};

} // namespace gr::otfs
