# SPDX-License-Identifier: GPL-3.0-or-later
id: otfs_clipper
label: OTFS Clipper
category: '[OTFS]'
flags: [python]

parameters:
- id: format
  label: Format
  dtype: raw
  default: otfs_format_0
- id: clip_db
  label: Clipping (dB over RMS)
  dtype: real
  default: '3'

inputs:
- domain: stream
  dtype: complex
  multiplicity: ${ getattr(format, 'tx_antennas', 1) }

outputs:
- domain: stream
  dtype: complex
  multiplicity: ${ getattr(format, 'tx_antennas', 1) }

asserts:
- "${ hasattr(format, 'cells')  # Format must be the ID of a valid OTFS Format block }"
- '${ clip_db >= -60  # the clipping level is in dB over the RMS, from -60 up }'

templates:
  imports: from gnuradio import otfs
  make: |-
    otfs.clipper(
        format=${format},
        clip_db=${clip_db},
    )
  callbacks:
  - set_clip_db(${clip_db})

documentation: |-
  Limits the magnitude of the OTFS Modulator's samples, and keeps their phase, so that an \
  amplifier can run harder. The engine and EM-ITD find the level and cancel the distortion.

  Ports:
  in: each frame's body at the symbol rate, from an OTFS Modulator.
  out: the same, limited, for the OTFS Burst Shaper. Each transmit antenna has an in and an out.

  Start with 3 dB. A lower level clips more, and float('inf') turns it off.

file_format: 1
