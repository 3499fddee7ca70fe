# SPDX-License-Identifier: GPL-3.0-or-later
id: otfs_packet_decoder
label: OTFS Packet Decoder
category: '[OTFS]'
flags: [python]

parameters:
- id: format
  label: Format
  dtype: raw
  default: otfs_format_0

inputs:
- domain: stream
  label: llrs
  dtype: float

outputs:
- domain: message
  id: pdus
  optional: true
- domain: stream
  label: bytes
  dtype: byte
  optional: true

asserts:
- "${ hasattr(format, 'cells')  # Format must be the ID of a valid OTFS Format block }"

templates:
  imports: from gnuradio import otfs
  make: otfs.packet_decoder(format=${format})

documentation: |-
  Turns a receiver's LLRs into the packets that pass their CRC, in order: as PDUs, and as a byte \
  stream with packet_len tags.

file_format: 1
