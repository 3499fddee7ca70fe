# SPDX-License-Identifier: GPL-3.0-or-later
id: otfs_demodulator
label: OTFS Demodulator
category: '[OTFS]'
flags: [python]

parameters:
- id: format
  label: Format
  dtype: raw
  default: otfs_format_0
- id: rx_antennas
  label: Receive Antennas
  dtype: int
  default: '1'
  options: ['1', '2', '3', '4']
  hide: ${ 'part' if rx_antennas == 1 else 'none' }

inputs:
- domain: stream
  dtype: complex
  multiplicity: ${ rx_antennas }

outputs:
- domain: stream
  label: grid
  dtype: complex
  multiplicity: ${ rx_antennas }

asserts:
- "${ hasattr(format, 'cells')  # Format must be the ID of a valid OTFS Format block }"
- '${ 1 <= rx_antennas <= 4  # there can be 1 to 4 receive antennas }'

templates:
  imports: from gnuradio import otfs
  make: |-
    otfs.demodulator(
        format=${format},
        rx_antennas=${rx_antennas},
    )

documentation: |-
  Turns frames into delay-Doppler grids, to look at or for a detector of your own. It does not \
  equalize. The OTFS receivers do not need it.

  Ports:
  in: the frames of an OTFS Synchronizer or Modulator, a port for each antenna.
  grid: each frame's cells, with the delay bin changing fastest.

  Start with the Receive Antennas of the block ahead of it, usually 1.

file_format: 1
