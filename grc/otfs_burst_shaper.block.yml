# SPDX-License-Identifier: GPL-3.0-or-later
id: otfs_burst_shaper
label: OTFS Burst Shaper
category: '[OTFS]'
flags: [python]

parameters:
- id: format
  label: Format
  dtype: raw
  default: otfs_format_0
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
  dtype: int
  default: '0'
  hide: part

inputs:
- domain: stream
  dtype: complex
  multiplicity: ${ getattr(format, 'tx_antennas', 1) }

outputs:
- domain: stream
  dtype: complex
  multiplicity: ${ getattr(format, 'tx_antennas', 1) }

asserts:
- "${ hasattr(format, 'cells')  # Format must be the ID of a valid OTFS Format block }"
- '${ -100 <= level_db <= -3  # the RMS level must be from -100 to -3 dBFS, which leaves room for the peaks }'
- '${ 0 <= gap <= 2**24  # the gap must be from 0 to 16777216 samples }'

templates:
  imports: from gnuradio import otfs
  make: |-
    otfs.burst_shaper(
        format=${format},
        level_db=${level_db},
        gap=${gap},
        flush=${flush},
        lead_in=${lead_in},
    )

documentation: |-
  Makes the signal for the radio: adds the preamble, shapes the pulses, and marks each burst.

  Ports:
  in: each frame's body at the symbol rate, from an OTFS Modulator or Clipper.
  out: complex samples at the format's sample_rate, with tx_sob and tx_eob tags. Each transmit \
  antenna has an in and an out.

  Start with the defaults. Ahead of a radio, set Lead-in to 400.

  Parameters:
  Level: the RMS level. Peaks stay under full scale, so the DAC cannot overflow.
  Gap: with 0, frames follow each other in one burst. Otherwise each frame is a burst that ends \
  in this many zeros.
  End Burst When Idle: Yes for a radio, so that a lone packet goes at once. No for a file, which \
  is then the same in every run.
  Lead-in: zeros at the start of each burst, which a radio may lose while it comes on. They count \
  toward the gap. 400 suits most radios.

file_format: 1
