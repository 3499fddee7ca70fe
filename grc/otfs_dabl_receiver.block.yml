# SPDX-License-Identifier: GPL-3.0-or-later
id: otfs_dabl_receiver
label: OTFS DA-BL Receiver (Mehrotra)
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
- id: estimator
  label: Pilot Estimator
  dtype: string
  default: "'pabl'"
  options: ["'pabl'", "'mbl'", "'omp'", "'focuss'", "'mmse'"]
  option_labels: [PA-BL, M-BL, OMP, FOCUSS, MMSE]
- id: detector
  label: Detector
  dtype: string
  default: "'lmmse'"
  options: ["'lmmse'", "'zf'", "'plain'"]
  option_labels: [LMMSE, Zero forcing, Plain LMMSE]
  hide: part
- id: max_passes
  label: Max Passes
  dtype: int
  default: '12'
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
- "${ format.guard == 'slot_prefix'  # DA-BL needs a prefix on each slot: use the profile mehrotra }"
- '${ 0 <= max_passes <= 1000  # give 0 to 1000 passes }'
- '${ 1 <= oversampling <= 64  # try 1 to 64 Doppler shifts for each bin }'

templates:
  imports: from gnuradio import otfs
  make: |-
    otfs.published_receiver(
        format=${format},
        receiver='dabl',
        rx_antennas=${rx_antennas},
        estimator=${estimator},
        detector=${detector},
        max_passes=${max_passes},
        oversampling=${oversampling},
    )

documentation: |-
  Mehrotra et al.'s data-aided Bayesian learning, for the affine-precoded profiles mehrotra and \
  mehrotra-2x2. It is written in Python, for study, and is far slower than the engine. Put it \
  between an OTFS Synchronizer and an OTFS Packet Decoder. The outputs symbols, csi and stats \
  are for displays.

  Parameters:
  Pilot Estimator: gives the first estimate. PA-BL is the paper's, and the others its baselines.
  Detector: LMMSE and zero forcing allow for the estimate's error. Plain takes it as exact.
  Max Passes: of data-aided learning. With 0 the estimate comes from the pilots alone.
  Doppler Oversampling: the shifts tried for each Doppler bin.

file_format: 1
