# SPDX-License-Identifier: GPL-3.0-or-later
id: otfs_vbi_receiver
label: OTFS VBI Receiver (Wang)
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
- id: max_passes
  label: Max Passes
  dtype: int
  default: '4'
- id: prior
  label: Data Prior
  dtype: string
  default: "'discrete'"
  options: ["'discrete'", "'gaussian'"]
  option_labels: [Discrete, Gaussian]
  hide: part
- id: oversampling
  label: Doppler Oversampling
  dtype: real
  default: '2'
  hide: part

inputs:
- domain: stream
  label: frames
  dtype: complex
  multiplicity: ${ rx_antennas }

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
- '${ 1 <= rx_antennas <= 4  # there can be 1 to 4 receive antennas }'
- '${ 1 <= max_passes <= 1000  # give 1 to 1000 passes }'
- '${ 1 <= oversampling <= 64  # try 1 to 64 Doppler shifts for each bin }'

templates:
  imports: from gnuradio import otfs
  make: |-
    otfs.published_receiver(
        format=${format},
        receiver='vbi',
        rx_antennas=${rx_antennas},
        max_passes=${max_passes},
        prior=${prior},
        oversampling=${oversampling},
    )

documentation: |-
  Wang et al.'s data-aided variational Bayesian receiver, for the profile wang. It is written in \
  Python, for study, and is far slower than the engine. Put it between an OTFS Synchronizer and \
  an OTFS Packet Decoder. The outputs symbols, csi and stats are for displays.

  Parameters:
  Max Passes: turns of estimation and detection. With 1 the estimate comes from the pilots \
  alone.
  Data Prior: the constellation's points, or a Gaussian.
  Doppler Oversampling: the shifts tried for each Doppler bin.

file_format: 1
