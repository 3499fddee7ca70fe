// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

// Like scheduler.h, this relies on the scheduler's internals. GNU Radio tells how far a block has
// come only through the buffer beside it, and no radio's block reports its own health.

#include <gnuradio/block.h>
#include <gnuradio/block_detail.h>
#include <gnuradio/buffer_reader.h>

#include <optional>

namespace gr::otfs
{

//! Of a source or a sink, on its first port. All zero until the flowgraph starts.
struct end_progress {
    uint64_t items = 0;
    bool could_move = false; //!< a sink has input waiting, or a source has room
    bool done = false;
};

inline end_progress progress_of(const gr::block& block)
{
    const auto detail = block.detail();
    if (!detail)
        return {};
    if (detail->ninputs() > 0) {
        const auto reader = detail->input(0);
        const gr::thread::scoped_lock lock(*reader->mutex());
        return {reader->nitems_read(), reader->items_available() >= block.output_multiple(),
                detail->done()};
    }
    const auto buffer = detail->output(0);
    const gr::thread::scoped_lock lock(*buffer->mutex());
    return {buffer->nitems_written(), 2 * unsigned(buffer->space_available()) > buffer->bufsize(),
            detail->done()};
}

//! Items of a block's first output that all its readers have taken; empty before the start.
inline std::optional<uint64_t> items_taken(const gr::block& block)
{
    const auto detail = block.detail();
    if (!detail)
        return std::nullopt;
    const auto buffer = detail->output(0);
    const gr::thread::scoped_lock lock(*buffer->mutex());
    uint64_t taken = buffer->nitems_written();
    for (size_t index = 0; index < buffer->nreaders(); index++)
        taken = std::min(taken, buffer->reader(index)->nitems_read());
    return taken;
}

} // namespace gr::otfs
