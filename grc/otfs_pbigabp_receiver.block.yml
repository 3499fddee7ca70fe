# SPDX-License-Identifier: GPL-3.0-or-later
# Kept for saved flowgraphs, and out of the block list. OTFS Published Receiver replaces it.
id: otfs_pbigabp_receiver
label: OTFS PBiGaBP Receiver (Ito)
flags: [python]
parameters:
- {id: format, label: Format, dtype: raw, default: otfs_format_0}
- {id: iterations, label: Iterations, dtype: int, default: '0'}
- {id: damping, label: Damping, dtype: real, default: '0.5'}
- {id: rounds, label: Rounds, dtype: int, default: '3'}
inputs: [{label: frames, dtype: complex}]
outputs: [{domain: message, id: csi, optional: true}, {domain: message, id: stats, optional: true},
  {label: llrs, dtype: float}, {label: symbols, dtype: complex, optional: true}]
templates:
  imports: from gnuradio import otfs
  make: otfs.published_receiver(${format}, 'pbigabp', iterations=${iterations},
    damping=${damping}, rounds=${rounds})
file_format: 1
