// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "coding/mcs.h"

#include <gnuradio/gr_complex.h>

#include <cstdint>
#include <memory>
#include <vector>

namespace gr::otfs
{

struct decode_result {
    bool crc_ok = false;
    int iterations = 0;         //!< in this call, of the code block that took most
    int unsatisfied_checks = 0; //!< out of parity_checks(); 0 for an uncoded frame
};

/*!
 * \brief A frame's bytes to its data symbols, and LLRs back to bytes. See docs/coding.md.
 *
 * Coded bits and LLRs are in the order of map_bits() and demap(). An object holds the state of one
 * frame, so each thread needs its own. Nothing is allocated after the first encode() and decode().
 */
class frame_codec
{
public:
    //! Enough for all but a few hundredths of a dB. A decoder that stalls stops sooner.
    static constexpr int default_iterations = 50;

    //! \throws std::invalid_argument unless fits()
    frame_codec(int data_symbols, mcs scheme);
    ~frame_codec();

    //! Whether so many symbols hold the CRC and at least one byte.
    static bool fits(int data_symbols, mcs scheme);

    //! The bytes under the CRC: a packet header, then payload.
    int frame_bytes() const;
    //! The longest packet that one frame holds; 0 if the header leaves no room.
    int payload_bytes() const;
    int data_symbols() const;
    int coded_bits() const;
    int parity_checks() const;

    //! frame_bytes() in, data_symbols() out.
    void encode(const uint8_t* frame, gr_complex* symbols);
    //! frame_bytes() in, coded_bits() out, one to a byte.
    void encode_bits(const uint8_t* frame, uint8_t* bits);

    /*!
     * Decode coded_bits() LLRs. With `resume` they are better LLRs of the last call's frame: the
     * check messages are kept, and code blocks already solved are skipped.
     * A `posterior_llr` that is not null is filled by posterior().
     */
    decode_result decode(const float* llr, int max_iterations = default_iterations,
                         float* posterior_llr = nullptr, bool resume = false);

    /*!
     * The last decode()'s `llr` plus what the code adds, so the difference is extrinsic. Once the
     * CRC has passed, they are certain and have the signs that were sent. The arrays may be one.
     */
    void posterior(const float* llr, float* posterior_llr);

    //! The frame_bytes() of the last decode(): its best guess if the CRC failed.
    const uint8_t* frame() const;

private:
    struct state;
    std::unique_ptr<state> d_state;
};

//! The codecs of the few schemes last used.
class codec_cache
{
public:
    explicit codec_cache(int data_symbols) : d_data_symbols(data_symbols) {}

    //! Null unless frame_codec::fits(). It is valid until another scheme is asked for.
    frame_codec* find(mcs scheme);

private:
    int d_data_symbols;
    std::vector<std::pair<int, std::unique_ptr<frame_codec>>> d_recent; // the newest first
};

} // namespace gr::otfs
