# SPDX-License-Identifier: GPL-3.0-or-later
id: otfs_em_itd_receiver
label: OTFS EM-ITD Receiver (Chen)
category: '[OTFS]'
flags: [python]

parameters:
- id: format
  label: Format
  dtype: raw
  default: otfs_format_0
- id: estimator
  label: Estimator
  dtype: string
  default: "'sbl-je'"
  options: ["'sbl-je'", "'sbl-ce'", "'mmse-je'", "'mmse-ce'"]
  option_labels: [SBL-JE, SBL-CE, MMSE-JE, MMSE-CE]
- id: feedback
  label: Decision Feedback
  dtype: string
  default: "'soft'"
  options: ["'soft'", "'hard'", "'none'"]
  option_labels: [Soft, Hard, None]
  hide: part
- id: passes
  label: Passes
  dtype: int
  default: '4'
  hide: part
- id: rounds
  label: Rounds
  dtype: int
  default: '8'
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
- '${ format.blocks > 1 and format.tx_antennas == 1  # EM-ITD needs a pilot block and one antenna: use the profile chen }'
- '${ 1 <= passes <= 100  # give 1 to 100 passes }'
- '${ 0 <= rounds <= 100  # give 0 to 100 rounds }'

templates:
  imports: from gnuradio import otfs
  make: |-
    otfs.published_receiver(
        format=${format},
        receiver='em-itd',
        estimator=${estimator},
        feedback=${feedback},
        passes=${passes},
        rounds=${rounds},
    )

documentation: |-
  Chen et al.'s receiver for clipped frames, with Kalman tracking, for the profile chen. It \
  reports the clipping level in stats. It is written in Python, for study, and is far slower \
  than the engine. Put it between an OTFS Synchronizer and an OTFS Packet Decoder. The outputs \
  symbols, csi and stats are for displays.

  Parameters:
  Estimator: SBL-JE finds the channel and the clipping together. The others are the paper's \
  baselines.
  Decision Feedback: Hard is the paper's, and None a linear equalizer.
  Passes: over the whole frame.
  Rounds: turns of detection and correction that acquire each block.

file_format: 1
