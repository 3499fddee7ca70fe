# SPDX-License-Identifier: GPL-3.0-or-later
id: otfs_station
label: OTFS Station
category: '[OTFS]'
flags: [python, throttle]

parameters:
- id: format
  label: Format
  dtype: raw
  default: otfs_format_0
- id: network
  label: Network
  dtype: string
  default: '"otfs"'
- id: take_turns
  label: Frequencies
  dtype: bool
  default: 'False'
  options: ['False', 'True']
  option_labels: [Two, 'One, taking turns']
- id: mcs
  label: MCS
  dtype: string
  default: '"auto"'
  hide: ${ 'part' if mcs == 'auto' else 'none' }
- id: live
  label: Live Radio
  dtype: bool
  default: 'False'
  options: ['True', 'False']
  option_labels: ['Yes', 'No']
- id: buffer_s
  label: Sink's Buffer (s)
  dtype: real
  default: '0'
  hide: ${ 'none' if live else 'part' }
- id: rx_antennas
  label: Receive Antennas
  dtype: int
  default: '1'
  options: ['1', '2', '3', '4']
  hide: ${ 'part' if rx_antennas == 1 else 'none' }
- id: threads
  label: Threads
  dtype: int
  default: '1'
  options: ['1', '2', '3', '4']
  hide: part

inputs:
- domain: stream
  dtype: complex
  multiplicity: ${ rx_antennas }
- domain: message
  id: pdus
  optional: true

outputs:
- domain: stream
  dtype: complex
  multiplicity: ${ getattr(format, 'tx_antennas', 1) }
- domain: message
  id: pdus
  optional: true
- domain: message
  id: link
  optional: true
- domain: message
  id: stats
  optional: true
- domain: message
  id: csi
  optional: true
- domain: message
  id: interference
  optional: true

asserts:
- "${ hasattr(format, 'cells')  # Format must be the ID of a valid OTFS Format block }"
- '${ 1 <= rx_antennas <= 4  # there can be 1 to 4 receive antennas }'
- '${ 1 <= threads <= 4  # the engine runs on 1 to 4 threads }'
- "${ 0 <= buffer_s <= 1  # give the length of the sink's buffer in seconds, or 0 }"

templates:
  imports: from gnuradio import otfs
  make: |-
    otfs.station(
        format=${format},
        network=${network},
        take_turns=${take_turns},
        mcs=${mcs},
        live=${live},
        buffer_s=${buffer_s},
        rx_antennas=${rx_antennas},
        threads=${threads},
    )

documentation: |-
  One end of a two-way link: a receiver, a link layer and a transmitter. It finds its peer, \
  sends lost pieces again, follows the channel with its MCS, and keeps its queue short and fair. \
  It paces itself, so use no Throttle.

  Ports:
  in: samples from the radio.
  pdus: as an input, packets to send, of 1 to 2048 bytes, as from a TUNTAP PDU or Socket PDU \
  block. What the link cannot carry is dropped and counted.
  out: bursts for the radio.
  pdus: as an output, the peer's packets, once each. IP packets keep their order within a \
  flow, and all others among themselves.
  link: each direction's SNR, MCS, goodput, resends, queue delay and drops, for the OTFS Link \
  Panel.
  stats, csi, interference: the receiver's, for the displays.

  Start with the defaults, and join two stations through two OTFS Channels.

  Parameters:
  Network: any name. Only stations with the same one pair up. It is no security.
  Frequencies: choose One if both stations transmit on the same frequency.
  MCS: auto, or one such as qpsk-1/2 to use for every frame.
  Live Radio: Yes with a radio or ZeroMQ, and No with a simulated channel.
  Sink's Buffer: for a PlutoSDR or a SoapySDR radio, the same as the OTFS Radio Sink's Buffer. \
  0.004 keeps the delay low. For a USRP, 0.

file_format: 1
