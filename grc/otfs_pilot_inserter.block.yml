# SPDX-License-Identifier: GPL-3.0-or-later
id: otfs_pilot_inserter
label: OTFS Pilot Inserter
category: '[OTFS]'
flags: [python]

parameters:
- id: format
  label: Format
  dtype: raw
  default: otfs_format_0

inputs:
- domain: stream
  label: symbols
  dtype: complex

outputs:
- domain: stream
  label: grid
  dtype: complex
  multiplicity: ${ getattr(format, 'tx_antennas', 1) }

asserts:
- "${ hasattr(format, 'cells')  # Format must be the ID of a valid OTFS Format block }"

templates:
  imports: from gnuradio import otfs
  make: otfs.pilot_inserter(format=${format})

documentation: |-
  Places data symbols and pilots on the delay-Doppler grid.

  Ports:
  symbols: each frame's data symbols, from an OTFS Packet Encoder.
  grid: each frame's cells, for the OTFS Modulator. A port for each transmit antenna.

  Start with the same Format as the other blocks. The pilot pattern is chosen in the OTFS Format \
  block.

file_format: 1
