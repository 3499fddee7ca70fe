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
  Turns a receiver's LLRs into the packets that pass their CRC, in order.

  Ports:
  llrs: a float for each coded bit, from an OTFS JCDE Receiver or Published Receiver.
  pdus: a packet in each message, with its sequence number and SNR.
  bytes: the same packets as a stream, with packet_len tags.

  Start with the same Format as the other blocks. It learns the modulation and code from each \
  frame.

file_format: 1
