# SPDX-License-Identifier: GPL-3.0-or-later
id: otfs_transmitter
label: OTFS Transmitter
category: '[OTFS]'
flags: [python]

parameters:
- id: format
  label: Format
  dtype: raw
  default: otfs_format_0
- id: input
  label: Input
  dtype: enum
  default: stream
  options: [stream, pdus]
  option_labels: [Byte stream, PDUs]
  hide: part
- id: mcs
  label: Modulation and Code
  dtype: string
  default: "'qpsk-1/2'"
  options: ["'bpsk-1/3'", "'bpsk-1/2'", "'bpsk-2/3'", "'bpsk-3/4'", "'bpsk-5/6'", "'bpsk-uncoded'",
    "'qpsk-1/3'", "'qpsk-1/2'", "'qpsk-2/3'", "'qpsk-3/4'", "'qpsk-5/6'", "'qpsk-uncoded'",
    "'16qam-1/3'", "'16qam-1/2'", "'16qam-2/3'", "'16qam-3/4'", "'16qam-5/6'", "'16qam-uncoded'",
    "'64qam-1/3'", "'64qam-1/2'", "'64qam-2/3'", "'64qam-3/4'", "'64qam-5/6'", "'64qam-uncoded'"]
  option_labels: [BPSK 1/3, BPSK 1/2, BPSK 2/3, BPSK 3/4, BPSK 5/6, BPSK uncoded, QPSK 1/3,
    QPSK 1/2, QPSK 2/3, QPSK 3/4, QPSK 5/6, QPSK uncoded, 16QAM 1/3, 16QAM 1/2, 16QAM 2/3,
    16QAM 3/4, 16QAM 5/6, 16QAM uncoded, 64QAM 1/3, 64QAM 1/2, 64QAM 2/3, 64QAM 3/4, 64QAM 5/6,
    64QAM uncoded]
- id: packet_bytes
  label: Packet Size (bytes)
  dtype: int
  default: '0'
  hide: ${ ('none' if packet_bytes else 'part') if input == 'stream' else 'all' }
- id: clip
  label: Clip Peaks
  dtype: bool
  default: 'False'
  options: ['True', 'False']
  option_labels: ['Yes', 'No']
  hide: part
- id: clip_db
  label: Clipping (dB over RMS)
  dtype: real
  default: '3'
  hide: ${ 'none' if clip else 'all' }
- id: level_db
  label: Level (dBFS)
  dtype: real
  default: '-14'
  hide: part
- id: gap
  label: Gap (samples)
  dtype: int
  default: '0'
  hide: ${ 'none' if gap else 'part' }
- id: flush
  label: End Burst When Idle
  dtype: bool
  default: 'True'
  options: ['True', 'False']
  option_labels: ['Yes', 'No']
  hide: part
- id: lead_in
  label: Lead-in (samples)
  dtype: raw
  default: None
  hide: part
- id: trail
  label: Trail (samples)
  dtype: raw
  default: None
  hide: part

inputs:
- domain: stream
  label: bytes
  dtype: byte
  hide: ${ input != 'stream' }
- domain: message
  id: pdus
  hide: ${ input != 'pdus' }

outputs:
- domain: stream
  dtype: complex
  multiplicity: ${ getattr(format, 'tx_antennas', 1) }

asserts:
- "${ hasattr(format, 'cells')  # Format must be the ID of a valid OTFS Format block }"
- '${ otfs._core.mcs(mcs)  # choose a modulation and code from the list, such as qpsk-1/2 }'
- '${ 0 <= packet_bytes <= 65535  # a packet has 1 to 65535 bytes, and 0 fills one frame }'
- '${ not clip or clip_db >= -60  # the clipping level is in dB over the RMS, from -60 up }'
- '${ -100 <= level_db <= -3  # the RMS level must be from -100 to -3 dBFS, which leaves room for the peaks }'
- '${ 0 <= gap <= 2**24  # the gap must be from 0 to 16777216 samples }'

templates:
  imports: from gnuradio import otfs
  make: |-
    otfs.transmitter(
        format=${format},
        mcs=${mcs},
        packet_bytes=${packet_bytes},
        clip_db=${clip_db} if ${clip} else None,
        level_db=${level_db},
        gap=${gap},
        flush=${flush},
        lead_in=${lead_in},
        trail=${trail},
    )
  callbacks:
  - set_mcs(${mcs})
  - set_clip_db(${clip_db} if ${clip} else None)

documentation: |-
  Packets in, samples out: the whole transmitter. Connect it to an OTFS Radio Sink, or through a \
  Throttle to an OTFS Channel.

  Ports:
  bytes: the data as a stream, if Input is a byte stream.
  pdus: a packet in each message, if Input is PDUs. Its metadata may choose its mcs and its \
  tx_time.
  out: complex samples at the format's sample_rate, with tx_sob and tx_eob tags on each burst. A \
  port for each transmit antenna.

  Start with the defaults. With an SNR over 20 dB, 16qam-3/4 carries three times as much.

  Parameters:
  Input: a byte stream has back-pressure, so use it for bulk data. PDUs suit packets that come \
  at their own pace.
  Modulation and Code: the receiver learns it from each frame. It can change while the link \
  runs.
  Packet Size: a stream is cut at its packet_len tags, or else into packets of this size. 0 \
  fills one frame.
  Clipping: limits the peaks, so that the amplifier can run harder. The engine finds the level \
  and cancels the distortion.
  Level: the RMS level. Peaks stay under full scale, so the DAC cannot overflow.
  Gap: with 0, frames follow each other in one burst. Otherwise each frame is a burst that ends \
  in this many zeros.
  End Burst When Idle: Yes for a radio, so that a lone packet goes at once. No for a file, which \
  is then the same in every run.
  Lead-in, Trail: zeros at the start and the end of each burst. None gives a radio 100 us to come \
  on, and a receiver enough to let go of the last frame.

file_format: 1
