# SPDX-License-Identifier: GPL-3.0-or-later
id: otfs_radio_sink
label: OTFS Radio Sink
category: '[OTFS]'
flags: [python, throttle]

parameters:
- id: format
  label: Format
  dtype: raw
  default: otfs_format_0
- id: radio
  label: Radio
  dtype: string
  default: "'pluto'"
  options: ["'usrp'", "'pluto'", "'soapy'"]
  option_labels: [USRP, PlutoSDR, SoapySDR]
- id: device
  label: Device
  dtype: string
  default: ''
- id: frequency_hz
  label: Frequency (Hz)
  dtype: real
  default: '0'
- id: gain_db
  label: Gain (dB)
  dtype: raw
  default: None
- id: antenna
  label: Antenna
  dtype: string
  default: ''
  hide: part
- id: sample_rate
  label: Device's Sample Rate
  dtype: real
  default: '0'
  hide: ${ 'none' if sample_rate else 'part' }
- id: offset_hz
  label: Offset (Hz)
  dtype: real
  default: '0'
  hide: ${ 'none' if offset_hz else 'part' }
- id: buffer_s
  label: Buffer (s)
  dtype: real
  default: '0'
  hide: ${ 'none' if buffer_s else 'part' }

inputs:
- domain: stream
  dtype: complex
  multiplicity: ${ getattr(format, 'tx_antennas', 1) }

asserts:
- "${ hasattr(format, 'cells')  # Format must be the ID of a valid OTFS Format block }"
- '${ sample_rate >= 0  # give a rate that the device has, or 0 to have one picked }'

templates:
  imports: from gnuradio import otfs
  make: |-
    otfs.radio_sink(
        format=${format},
        radio=${radio},
        device=${device},
        frequency_hz=${frequency_hz},
        gain_db=${gain_db},
        antenna=${antenna},
        sample_rate=${sample_rate},
        offset_hz=${offset_hz},
        buffer_s=${buffer_s},
    )
  callbacks:
  - set_gain_db(${gain_db})

documentation: |-
  Sends the samples of an OTFS Transmitter through a radio. Transmit only where you are licensed \
  to.

  Ports:
  in: complex samples at the format's sample_rate, a port for each transmit antenna.

  Start with a cable, a 30 dB attenuator and the default gain. Give the Radio and a Frequency.

  Every setting is read back, and the flowgraph does not start if the radio refuses one. A \
  radio that goes away is reported in the console.

  Parameters:
  Radio: the driver. A ZeroMQ address, such as tcp://127.0.0.1:5555, also works.
  Device: UHD's arguments (serial=...), a PlutoSDR's URI (ip:192.168.2.1), or SoapySDR's arguments \
  (driver=lime).
  Frequency: what the radio is tuned to. There is no default.
  Gain: None is the radio's least, or -50 dB on a PlutoSDR. It can change while the \
  link runs.
  Antenna: the connector; empty keeps the radio's default.
  Device's Sample Rate: 0 picks one that the radio has. The block resamples if it is not the \
  format's.
  Offset: the signal lies this far from Frequency, such as to keep it clear of the radio's DC spike.
  Buffer: the length of one transfer; 0 is the radio's usual one. An OTFS Station wants 0.004.

file_format: 1
