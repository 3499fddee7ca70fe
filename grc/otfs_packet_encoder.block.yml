# SPDX-License-Identifier: GPL-3.0-or-later
id: otfs_packet_encoder
label: OTFS Packet Encoder
category: '[OTFS]'
flags: [python]

parameters:
- id: format
  label: Format
  dtype: raw
  default: otfs_format_0
- id: input
  label: Input
  dtype: enum
  default: stream
  options: [stream, pdus]
  option_labels: [Byte stream, PDUs]
  hide: part
- id: mcs
  label: Modulation and Code
  dtype: string
  default: "'qpsk-1/2'"
  options: ["'bpsk-1/3'", "'bpsk-1/2'", "'bpsk-2/3'", "'bpsk-3/4'", "'bpsk-5/6'", "'bpsk-uncoded'",
    "'qpsk-1/3'", "'qpsk-1/2'", "'qpsk-2/3'", "'qpsk-3/4'", "'qpsk-5/6'", "'qpsk-uncoded'",
    "'16qam-1/3'", "'16qam-1/2'", "'16qam-2/3'", "'16qam-3/4'", "'16qam-5/6'", "'16qam-uncoded'",
    "'64qam-1/3'", "'64qam-1/2'", "'64qam-2/3'", "'64qam-3/4'", "'64qam-5/6'", "'64qam-uncoded'"]
  option_labels: [BPSK 1/3, BPSK 1/2, BPSK 2/3, BPSK 3/4, BPSK 5/6, BPSK uncoded, QPSK 1/3,
    QPSK 1/2, QPSK 2/3, QPSK 3/4, QPSK 5/6, QPSK uncoded, 16QAM 1/3, 16QAM 1/2, 16QAM 2/3,
    16QAM 3/4, 16QAM 5/6, 16QAM uncoded, 64QAM 1/3, 64QAM 1/2, 64QAM 2/3, 64QAM 3/4, 64QAM 5/6,
    64QAM uncoded]
- id: packet_bytes
  label: Packet Size (bytes)
  dtype: int
  default: '0'
  hide: ${ ('none' if packet_bytes else 'part') if input == 'stream' else 'all' }

inputs:
- domain: stream
  label: bytes
  dtype: byte
  hide: ${ input != 'stream' }
- domain: message
  id: pdus
  hide: ${ input != 'pdus' }

outputs:
- domain: stream
  label: symbols
  dtype: complex

asserts:
- "${ hasattr(format, 'cells')  # Format must be the ID of a valid OTFS Format block }"
- '${ otfs._core.mcs(mcs)  # choose a modulation and code from the list, such as qpsk-1/2 }'
- '${ 0 <= packet_bytes <= 65535  # a packet has 1 to 65535 bytes, and 0 fills one frame }'

templates:
  imports: from gnuradio import otfs
  make: |-
    otfs.packet_encoder(
        format=${format},
        mcs=${mcs},
        packet_bytes=${packet_bytes},
    )
  callbacks:
  - set_mcs(${mcs})

documentation: |-
  Turns packets of 1 to 65,535 bytes into frames of data symbols, with header, CRC and LDPC code.

  Ports:
  bytes: the data as a stream, if Input is a byte stream.
  pdus: a packet in each message, if Input is PDUs.
  symbols: each frame's data symbols, for the OTFS Pilot Inserter.

  Start with a byte stream, qpsk-1/2 and a Packet Size of 0.

  Parameters:
  Input: a byte stream has back-pressure, so use it for bulk data. PDUs suit packets that come \
  at their own pace.
  Modulation and Code: the receiver learns it from each frame. It can change while the link \
  runs.
  Packet Size: a stream is cut at its packet_len tags, or else into packets of this size. 0 \
  fills one frame.

file_format: 1
