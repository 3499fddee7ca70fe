# SPDX-License-Identifier: GPL-3.0-or-later
id: otfs_pbigabp_receiver
label: OTFS PBiGaBP Receiver (Ito)
category: '[OTFS]'
flags: [python]

parameters:
- id: format
  label: Format
  dtype: raw
  default: otfs_format_0
- id: iterations
  label: Iterations
  dtype: int
  default: '0'
  hide: part
- id: damping
  label: Damping
  dtype: real
  default: '0.5'
- id: rounds
  label: Rounds
  dtype: int
  default: '3'
  hide: part

inputs:
- domain: stream
  label: frames
  dtype: complex

outputs:
- domain: message
  id: csi
  optional: true
- domain: message
  id: stats
  optional: true
- domain: stream
  label: llrs
  dtype: float
- domain: stream
  label: symbols
  dtype: complex
  optional: true

asserts:
- "${ hasattr(format, 'cells')  # Format must be the ID of a valid OTFS Format block }"
- "${ format.guard == 'slot_prefix' and format.tx_antennas == 1  # PBiGaBP needs a prefix on each slot and one antenna: use the profile ito }"
- '${ 0 <= iterations <= 1000  # give 1 to 1000 iterations, or 0 for the default }'
- '${ 0 < damping <= 1  # damping is above 0 and at most 1 }'
- '${ 1 <= rounds <= 100  # give 1 to 100 rounds }'

templates:
  imports: from gnuradio import otfs
  make: |-
    otfs.published_receiver(
        format=${format},
        receiver='pbigabp',
        iterations=${iterations},
        damping=${damping},
        rounds=${rounds},
    )

documentation: |-
  Ito et al.'s parametric bilinear Gaussian belief propagation, for the profile ito. It is \
  written in Python, for study, and is far slower than the engine. Put it between an OTFS \
  Synchronizer and an OTFS Packet Decoder. The outputs symbols, csi and stats are for displays.

  Parameters:
  Iterations: of belief propagation. 0 takes the default for the modulation.
  Damping: the weight of each new message.
  Rounds: the most times that a frame is solved, with the channel's statistics learned again in \
  between.

file_format: 1
