# SPDX-License-Identifier: GPL-3.0-or-later
# Kept for saved flowgraphs, and out of the block list. OTFS Published Receiver replaces it.
id: otfs_em_itd_receiver
label: OTFS EM-ITD Receiver (Chen)
flags: [python]
parameters:
- {id: format, label: Format, dtype: raw, default: otfs_format_0}
- {id: estimator, label: Estimator, dtype: string, default: "'sbl-je'",
   options: ["'sbl-je'", "'sbl-ce'", "'mmse-je'", "'mmse-ce'"]}
- {id: feedback, label: Decision Feedback, dtype: string, default: "'soft'",
   options: ["'soft'", "'hard'", "'none'"]}
- {id: passes, label: Passes, dtype: int, default: '4'}
- {id: rounds, label: Rounds, dtype: int, default: '8'}
inputs: [{label: frames, dtype: complex}]
outputs: [{domain: message, id: csi, optional: true}, {domain: message, id: stats, optional: true},
  {label: llrs, dtype: float}, {label: symbols, dtype: complex, optional: true}]
templates:
  imports: from gnuradio import otfs
  make: otfs.published_receiver(${format}, 'em-itd', estimator=${estimator},
    feedback=${feedback}, passes=${passes}, rounds=${rounds})
file_format: 1
