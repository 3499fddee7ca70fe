# SPDX-License-Identifier: GPL-3.0-or-later
id: otfs_synchronizer
label: OTFS Synchronizer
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
- id: excision
  label: Cut Interference
  dtype: bool
  default: 'True'
  options: ['True', 'False']
  option_labels: ['Yes', 'No']
  hide: ${ 'part' if excision else 'none' }

inputs:
- domain: stream
  dtype: complex
  multiplicity: ${ rx_antennas }

outputs:
- domain: stream
  label: frames
  dtype: complex
  multiplicity: ${ rx_antennas }
- domain: message
  id: interference
  optional: true

asserts:
- "${ hasattr(format, 'cells')  # Format must be the ID of a valid OTFS Format block }"
- '${ 1 <= rx_antennas <= 4  # there can be 1 to 4 receive antennas }'

templates:
  imports: from gnuradio import otfs
  make: |-
    otfs.synchronizer(
        format=${format},
        rx_antennas=${rx_antennas},
        excision=${excision},
    )

documentation: |-
  Finds frames in a radio's samples, and removes their carrier offset and level.

  Ports:
  in: complex samples at the format's sample_rate, at any level.
  frames: each frame at the symbol rate, for an OTFS JCDE Receiver or Published Receiver. Each \
  receive antenna has an in and a frames port.
  interference: what was cut, for the OTFS Link Panel.

  Start with the transmitter's Format and one antenna. Its thresholds set themselves.

  Cut Interference: notch narrow signals and blank pulses. Leave it on: a clean band passes \
  untouched. The port interference says what was cut, for the OTFS Link Panel.

file_format: 1
