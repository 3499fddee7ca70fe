# SPDX-License-Identifier: GPL-3.0-or-later
id: otfs_modulator
label: OTFS Modulator
category: '[OTFS]'
flags: [python]

parameters:
- id: format
  label: Format
  dtype: raw
  default: otfs_format_0

inputs:
- domain: stream
  label: grid
  dtype: complex
  multiplicity: ${ getattr(format, 'tx_antennas', 1) }

outputs:
- domain: stream
  dtype: complex
  multiplicity: ${ getattr(format, 'tx_antennas', 1) }

asserts:
- "${ hasattr(format, 'cells')  # Format must be the ID of a valid OTFS Format block }"

templates:
  imports: from gnuradio import otfs
  make: otfs.modulator(format=${format})

documentation: |-
  Turns delay-Doppler grids into time samples at the symbol rate, with the format's guards. Next \
  comes the OTFS Clipper or the OTFS Burst Shaper.

file_format: 1
