// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <pmt/pmt.h>

namespace gr::otfs
{

inline const pmt::pmt_t& pdus_port()
{
    static const pmt::pmt_t port = pmt::intern("pdus");
    return port;
}

//! GNU Radio's usual tag on the first byte of a packet in a stream.
inline const pmt::pmt_t& packet_len_key()
{
    static const pmt::pmt_t key = pmt::intern("packet_len");
    return key;
}

struct byte_span {
    const uint8_t* data = nullptr;
    size_t size = 0;
};

//! The bytes of a u8vector; none for anything else.
inline byte_span vector_bytes(const pmt::pmt_t& vector)
{
    byte_span bytes;
    if (pmt::is_u8vector(vector) && pmt::length(vector) > 0)
        bytes.data = pmt::u8vector_elements(vector, bytes.size);
    return bytes;
}

//! The bytes of a PDU; none for any other message.
inline byte_span pdu_bytes(const pmt::pmt_t& message)
{
    return message && pmt::is_pair(message) ? vector_bytes(pmt::cdr(message)) : byte_span();
}

} // namespace gr::otfs
