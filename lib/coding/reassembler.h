// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "coding/frame_header.h"

#include <cstddef>
#include <optional>
#include <utility>
#include <vector>

namespace gr::otfs
{

//! Turns frames that passed their CRC into packets, and keeps account of those that are missing.
class reassembler
{
public:
    //! Transmitters followed at once. A further one replaces the one unheard for longest.
    static constexpr size_t max_senders = 8;
    //! Ranges kept by name. Later ones are only counted.
    static constexpr size_t max_ranges = 4096;

    struct packet {
        const uint8_t* data; //!< valid until the next call, and while the frame is
        size_t size;
        uint64_t sequence;
    };

    struct tally {
        uint64_t missing = 0;
        uint64_t missed_before_joining = 0; //!< those ahead of a sender's first frame heard
        uint64_t bad_frames = 0;            //!< with an impossible header
        std::vector<std::pair<uint64_t, uint64_t>> missing_ranges; //!< first and last
    };

    //! Take a frame with its header. Returns the packet that it completes, if any.
    std::optional<packet> add(const uint8_t* frame, size_t size);
    //! No more frames will come: packets that are incomplete are missing.
    void finish();

    const tally& counts() const { return d_tally; }

private:
    struct sender {
        uint32_t stream = 0;
        uint64_t sequence = 0; // of the packet awaited; it counts on where the header's wraps
        uint32_t length = 0;
        std::vector<uint8_t> body; // that packet's fragments so far
        bool given_up = false;     // that packet is already counted as missing

        //! How many packets the header is ahead, modulo the period.
        uint32_t lead(const frame_header& header) const;
        void move_to(uint64_t next);
    };

    sender& find_sender(const frame_header& header);
    std::optional<packet> add_fragment(sender& from, const frame_header& header,
                                       const uint8_t* payload, size_t room);
    void give_up(sender& from);
    void note_missing(uint64_t first, uint64_t end);

    std::vector<sender> d_senders; // the last heard first
    std::vector<uint8_t> d_complete;
    tally d_tally;
};

} // namespace gr::otfs
