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
  Turns delay-Doppler grids into slots, by an inverse DFT along the Doppler axis, and adds the \
  format's guards.

  Ports:
  grid: each frame's cells, from an OTFS Pilot Inserter.
  out: each frame's body at the symbol rate, for the OTFS Clipper or Burst Shaper. Each transmit \
  antenna has a grid and an out.

  Start with the same Format as the other blocks. It has no other setting.

file_format: 1
