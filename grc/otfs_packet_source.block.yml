# SPDX-License-Identifier: GPL-3.0-or-later
id: otfs_packet_source
label: OTFS Test Packet Source
category: '[OTFS]'
flags: [python]

parameters:
- id: packet_bytes
  label: Packet Size (bytes)
  dtype: int
  default: '200'
- id: packets
  label: 'Packets (0: no end)'
  dtype: int
  default: '0'
  hide: ${ 'none' if packets else 'part' }
- id: seed
  label: Seed
  dtype: int
  default: '1'
  hide: part

outputs:
- domain: stream
  label: bytes
  dtype: byte

asserts:
- '${ 12 <= packet_bytes <= 65535  # a test packet has 12 to 65535 bytes }'
- '${ packets >= 0  # give a count of packets, or 0 for no end }'
- '${ 0 <= seed < 2**24  # the seed is from 0 to 16777215 }'

templates:
  imports: from gnuradio import otfs
  make: |-
    otfs.packet_source(
        packet_bytes=${packet_bytes},
        packets=${packets},
        seed=${seed},
    )

documentation: |-
  Numbered test packets, as fast as the OTFS Transmitter takes them. An OTFS Error Counter \
  checks them, on this machine or another.

  Ports:
  bytes: the packets, each with a packet_len tag, for an OTFS Transmitter.

  Start with 200 bytes, which fit one frame of mobile at qpsk-1/2.

  Parameters:
  Packet Size: each packet takes a whole number of frames, so the payload rate is highest when \
  it fills them. gr_otfs info gives a frame's payload.
  Seed: give each transmitter its own.

file_format: 1
