# SPDX-License-Identifier: GPL-3.0-or-later
id: otfs_zero_filler
label: OTFS Zero Filler
category: '[OTFS]'
flags: [python]

parameters:
- id: buffer_size
  label: Buffer Size (samples)
  dtype: int
  default: '32768'
- id: antennas
  label: Antennas
  dtype: int
  default: '1'
  options: ['1', '2', '3', '4']
  hide: part
- id: last_zeros
  label: Zeros at the End
  dtype: int
  default: '0'
  hide: part

inputs:
- domain: stream
  dtype: complex
  multiplicity: ${ antennas }

outputs:
- domain: stream
  dtype: complex
  multiplicity: ${ antennas }

asserts:
- "${ 1 <= buffer_size <= 2**24  # give the sink's buffer size, from 1 to 16777216 samples }"
- '${ 1 <= antennas <= 4  # there can be 1 to 4 antennas }'

templates:
  imports: from gnuradio import otfs
  make: |-
    otfs.zero_filler(
        buffer_size=${buffer_size},
        antennas=${antennas},
        last_zeros=${last_zeros},
    )

documentation: |-
  A PlutoSDR sends only whole buffers. This block fills the last one of a burst with zeros, so \
  that a lone packet goes at once. Put it just ahead of the sink, with the sink's buffer size. \
  The OTFS Radio Sink has one inside.

  Ports:
  in: samples, with a tx_eob tag at the end of each burst.
  out: the same, and the zeros. Each antenna has an in and an out.

  Start with the Buffer Size of the sink behind it, which is 32768 unless you have changed it.

  Zeros at the End: at least this many follow the end of the input, for a sink that drops its \
  queue as it closes, as SoapySDR's do.

file_format: 1
