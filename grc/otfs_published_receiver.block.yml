# SPDX-License-Identifier: GPL-3.0-or-later
id: otfs_published_receiver
label: OTFS Published Receiver
category: '[OTFS]'
flags: [python]

parameters:
- id: format
  label: Format
  dtype: raw
  default: otfs_format_0
- id: receiver
  label: Receiver
  dtype: string
  default: "'vbi'"
  options: ["'vbi'", "'vbem-mp'", "'pbigabp'", "'em-itd'", "'dabl'", "'sbl+lmmse'", "'omp+mp'"]
  option_labels: [VBI (Wang), VB-EM and MP (Ouchikh), PBiGaBP (Ito), EM-ITD (Chen), DA-BL (Mehrotra),
    SBL and LMMSE, OMP and MP]
- id: rx_antennas
  label: Receive Antennas
  dtype: int
  default: '1'
  options: ['1', '2', '3', '4']
  hide: ${ 'part' if rx_antennas == 1 else 'none' }
- id: live
  label: Live Radio
  dtype: bool
  default: 'False'
  options: ['True', 'False']
  option_labels: ['Yes', 'No']
- id: threads
  label: Threads
  dtype: int
  default: '1'
  hide: part
- id: options
  label: Options (dict)
  dtype: raw
  default: '{}'
  hide: ${ 'none' if options else 'part' }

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
- '${ 1 <= threads <= 64  # give 1 to 64 threads }'
- "${ isinstance(options, dict)  # Options is a dictionary of the receiver's keywords, such as dict(max_passes=2) }"
- "${ receiver != 'pbigabp' or format.guard == 'slot_prefix' and format.tx_antennas == rx_antennas == 1  # PBiGaBP needs a prefix on each slot and one antenna: use the profile ito }"
- "${ receiver != 'em-itd' or format.blocks > 1 and format.tx_antennas == rx_antennas == 1  # EM-ITD needs a pilot block and one antenna: use the profile chen }"
- "${ receiver != 'dabl' or format.guard == 'slot_prefix'  # DA-BL needs a prefix on each slot: use the profile mehrotra }"
- "${ receiver != 'vbem-mp' or format.precoder is None  # message passing cannot undo a precoder: use the profile ouchikh }"

templates:
  imports: from gnuradio import otfs
  make: |-
    otfs.published_receiver(
        format=${format},
        receiver=${receiver},
        rx_antennas=${rx_antennas},
        threads=${threads},
        live=${live},
        **${options},
    )

documentation: |-
  Any Python receiver: a paper's, a baseline, an ESTIMATOR+DETECTOR pair, or your own. Put it \
  between an OTFS Synchronizer and an OTFS Packet Decoder.

  Ports:
  frames: from an OTFS Synchronizer, a port for each receive antenna.
  llrs: a float for each coded bit, for the OTFS Packet Decoder. Positive means 1.
  symbols: the equalized symbols, for a constellation display.
  csi: each frame's channel estimate, for the OTFS Delay-Doppler Display.
  stats: each frame's measurements, for the OTFS Link Panel.

  Start with vbi on the profile wang. Use vbem-mp with ouchikh, pbigabp with ito, em-itd with \
  chen, and dabl with mehrotra. Each holds 25,000 symbols a second on one core.

  Parameters:
  Receiver: choose one, type a name from gnuradio.otfs.receivers.names(), or type the path of \
  your own file, such as 'mrc_rake.py' or 'mine.py:MyClass'.
  Live Radio: Yes behind a radio. Under overload the receiver then makes fewer passes, and at \
  last drops frames. With No it drops nothing, and holds its source back.
  Threads: receivers that take the frames in turn, each in a process of its own.
  Options: the receiver's own keywords, such as dict(max_passes=2, decoder='loop').

file_format: 1
