# SPDX-License-Identifier: GPL-3.0-or-later
# Kept for saved flowgraphs, and out of the block list. OTFS Published Receiver replaces it.
id: otfs_vbem_mp_receiver
label: OTFS VB-EM Receiver (Ouchikh)
flags: [python]
parameters:
- {id: format, label: Format, dtype: raw, default: otfs_format_0}
- {id: rx_antennas, label: Receive Antennas, dtype: int, default: '1',
   options: ['1', '2', '3', '4']}
- {id: max_passes, label: Max Passes, dtype: int, default: '4'}
- {id: oversampling, label: Doppler Oversampling, dtype: real, default: '2'}
inputs: [{label: frames, dtype: complex, multiplicity: '${ rx_antennas }'}]
outputs: [{domain: message, id: csi, optional: true}, {domain: message, id: stats, optional: true},
  {label: llrs, dtype: float}, {label: symbols, dtype: complex, optional: true}]
templates:
  imports: from gnuradio import otfs
  make: otfs.published_receiver(${format}, 'vbem-mp', rx_antennas=${rx_antennas},
    max_passes=${max_passes}, oversampling=${oversampling})
file_format: 1
