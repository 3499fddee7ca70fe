# SPDX-License-Identifier: GPL-3.0-or-later
id: otfs_receiver
label: OTFS Receiver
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
  default: "'engine'"
  options: ["'engine'", "'vbi'", "'vbem-mp'", "'pbigabp'", "'em-itd'", "'dabl'"]
  option_labels: [Real-time engine, VBI (Wang), VB-EM and MP (Ouchikh), PBiGaBP (Ito),
    EM-ITD (Chen), DA-BL (Mehrotra)]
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
- id: excision
  label: Cut Interference
  dtype: bool
  default: 'True'
  options: ['True', 'False']
  option_labels: ['Yes', 'No']
  hide: ${ 'part' if excision else 'none' }
- id: threads
  label: Threads
  dtype: int
  default: '1'
  options: ['1', '2', '3', '4']
  hide: part
- id: max_passes
  label: Max Passes
  dtype: int
  default: '0'
  hide: ${ 'part' if receiver == 'engine' else 'all' }
- id: tracking
  label: Track the Channel
  dtype: bool
  default: 'True'
  options: ['True', 'False']
  option_labels: ['Yes', 'No']
  hide: ${ 'part' if receiver == 'engine' else 'all' }
- id: declip
  label: Cancel Clipping
  dtype: bool
  default: 'True'
  options: ['True', 'False']
  option_labels: ['Yes', 'No']
  hide: ${ 'part' if receiver == 'engine' else 'all' }
- id: fast_path
  label: Fast Path
  dtype: bool
  default: 'True'
  options: ['True', 'False']
  option_labels: ['Yes', 'No']
  hide: ${ 'part' if receiver == 'engine' else 'all' }
- id: options
  label: Options (dict)
  dtype: raw
  default: '{}'
  hide: ${ ('none' if options else 'part') if receiver != 'engine' else 'all' }

inputs:
- domain: stream
  dtype: complex
  multiplicity: ${ rx_antennas }

outputs:
- domain: stream
  label: bytes
  dtype: byte
  optional: true
- domain: stream
  label: symbols
  dtype: complex
  optional: true
- domain: message
  id: csi
  optional: true
- domain: message
  id: stats
  optional: true
- domain: message
  id: pdus
  optional: true
- domain: message
  id: interference
  optional: true

asserts:
- "${ hasattr(format, 'cells')  # Format must be the ID of a valid OTFS Format block }"
- '${ 1 <= rx_antennas <= 4  # there can be 1 to 4 receive antennas }'
- '${ 1 <= threads <= 4  # the engine runs on 1 to 4 threads }'
- '${ 0 <= max_passes <= 1000  # give 1 to 1000 passes, or 0 to leave it to the engine }'
- "${ isinstance(options, dict)  # Options is a dictionary of the receiver's keywords, such as dict(max_passes=2) }"
- "${ receiver != 'pbigabp' or format.guard == 'slot_prefix' and format.tx_antennas == rx_antennas == 1  # PBiGaBP needs a prefix on each slot and one antenna: use the profile ito }"
- "${ receiver != 'em-itd' or format.blocks > 1 and format.tx_antennas == rx_antennas == 1  # EM-ITD needs a pilot block and one antenna: use the profile chen }"
- "${ receiver != 'dabl' or format.guard == 'slot_prefix'  # DA-BL needs a prefix on each slot: use the profile mehrotra }"
- "${ receiver != 'vbem-mp' or format.precoder is None  # message passing cannot undo a precoder: use the profile ouchikh }"

templates:
  imports: from gnuradio import otfs
  make: |-
    otfs.receiver(
        format=${format},
        receiver=${receiver},
        rx_antennas=${rx_antennas},
        threads=${threads},
        live=${live},
        excision=${excision},
        **(
            {'max_passes': ${max_passes}, 'tracking': ${tracking}, 'declip': ${declip},
             'fast_path': ${fast_path}}
            if ${receiver} == 'engine' else ${options}
        ),
    )

documentation: |-
  Samples in, packets out: the whole receiver. It finds the timing, carrier offset, level, \
  modulation and channel by itself.

  Ports:
  in: complex samples at the format's sample_rate, at any level. A port for each receive antenna.
  bytes, pdus: the packets that passed their CRC. These and all other outputs are optional.
  symbols: the equalized symbols, for a constellation display.
  csi: each frame's channel estimate, for the OTFS Delay-Doppler Display.
  stats: each frame's measurements, for the OTFS Link Panel.
  interference: what was cut, where in the band and how strong, for the OTFS Link Panel.

  Start with the defaults. Behind a radio, set Live Radio to Yes.

  Parameters:
  Receiver: the engine runs in real time on any profile. The published receivers are for study \
  and are far slower. Use vbi with the profile wang, vbem-mp with ouchikh, pbigabp with ito, \
  em-itd with chen, and dabl with mehrotra. A path such as 'mine.py' names your own.
  Live Radio: Yes behind a radio. Under overload it then uses fewer passes, and at last \
  drops frames. With No it drops nothing, and holds its source back.
  Cut Interference: notch narrow signals and blank pulses. Leave it on: a clean band passes \
  untouched.
  Threads: the engine's output is the same for any number.
  Max Passes: the most turns of estimation and detection for one frame. 0 leaves it to the \
  engine.
  Track the Channel: start each frame from the paths of earlier ones.
  Cancel Clipping: estimate the transmitter's clipping, and cancel it.
  Fast Path: try the cheap equalizer first. No is slower, and gives a finer csi and SNR.
  Options: a published receiver's own keywords.

file_format: 1
