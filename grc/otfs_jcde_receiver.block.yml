# SPDX-License-Identifier: GPL-3.0-or-later
id: otfs_jcde_receiver
label: OTFS JCDE Receiver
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
  options: ['1', '2', '3', '4']
  hide: part
- id: max_passes
  label: Max Passes
  dtype: int
  default: '0'
  hide: part
- id: tracking
  label: Track the Channel
  dtype: bool
  default: 'True'
  options: ['True', 'False']
  option_labels: ['Yes', 'No']
  hide: part
- id: declip
  label: Cancel Clipping
  dtype: bool
  default: 'True'
  options: ['True', 'False']
  option_labels: ['Yes', 'No']
  hide: part
- id: fast_path
  label: Fast Path
  dtype: bool
  default: 'True'
  options: ['True', 'False']
  option_labels: ['Yes', 'No']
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
- '${ 1 <= threads <= 4  # the engine runs on 1 to 4 threads }'
- '${ 0 <= max_passes <= 1000  # give 1 to 1000 passes, or 0 to leave it to the engine }'

templates:
  imports: from gnuradio import otfs
  make: |-
    otfs.jcde_receiver(
        format=${format},
        rx_antennas=${rx_antennas},
        live=${live},
        threads=${threads},
        max_passes=${max_passes},
        tracking=${tracking},
        declip=${declip},
        fast_path=${fast_path},
    )

documentation: |-
  The real-time engine: joint channel estimation and data detection, for any profile. Put it \
  between an OTFS Synchronizer and an OTFS Packet Decoder.

  Ports:
  frames: from an OTFS Synchronizer, a port for each receive antenna.
  llrs: a float for each coded bit, for the OTFS Packet Decoder. Positive means 1.
  symbols: the equalized symbols, for a constellation display.
  csi: each frame's channel estimate, for the OTFS Delay-Doppler Display.
  stats: each frame's measurements, for the OTFS Link Panel.

  Start with the defaults. Behind a radio, set Live Radio to Yes.

  Parameters:
  Live Radio: Yes behind a radio. Under overload the engine then uses fewer passes, and at last \
  drops frames. With No it drops nothing, and holds its source back.
  Threads: the output is the same for any number.
  Max Passes: the most turns of estimation and detection for one frame, over all attempts at \
  it. 0 means 48.
  Track the Channel: start each frame from the paths of earlier ones.
  Cancel Clipping: estimate the transmitter's clipping, and cancel it.
  Fast Path: try the frequency-domain estimator and equalizer first. Choose No to study the \
  channel: the estimates are then finer, and the engine is slower.

file_format: 1
