# SPDX-License-Identifier: GPL-3.0-or-later
id: otfs_interference_filter
label: OTFS Interference Filter
category: '[OTFS]'
flags: [python]

parameters:
- id: format
  label: Format
  dtype: raw
  default: otfs_format_0
- id: antennas
  label: Antennas
  dtype: int
  default: '1'
  options: ['1', '2', '3', '4']
  hide: ${ 'part' if antennas == 1 else 'none' }

inputs:
- domain: stream
  dtype: complex
  multiplicity: ${ antennas }

outputs:
- domain: stream
  dtype: complex
  multiplicity: ${ antennas }
- domain: message
  id: interference
  optional: true

asserts:
- "${ hasattr(format, 'cells')  # Format must be the ID of a valid OTFS Format block }"
- '${ 1 <= antennas <= 4  # there can be 1 to 4 antennas }'

templates:
  imports: from gnuradio import otfs
  make: |-
    otfs.interference_filter(
        format=${format},
        antennas=${antennas},
    )

documentation: |-
  Takes other users of the band out of a radio's samples: DC, spurs, narrow signals, frequency \
  hops and pulses. A clean band passes untouched.

  The OTFS Receiver and the OTFS Synchronizer do the same inside. Use this block to see or record \
  the cleaned samples, or ahead of a receiver of your own. If an OTFS Receiver follows, set its \
  Cut Interference to No.

  Ports:
  in, out: samples at the format's sample_rate, at any level. Tags keep their places.
  interference: what was cut, where in the band and how strong, ten times in a second of input. \
  Connect it to the OTFS Link Panel.

  Start with the link's Format. It needs no other setting.

file_format: 1
