# SPDX-License-Identifier: GPL-3.0-or-later
id: otfs_delay_doppler_display
label: OTFS Delay-Doppler Display
category: '[OTFS]'
flags: [python, need_qt_gui]

parameters:
- id: title
  label: Title
  dtype: string
  default: '"Delay-Doppler channel"'
  hide: part
- id: max_doppler_hz
  label: 'Max Doppler (Hz, 0: auto)'
  dtype: real
  default: '0'
  hide: ${ 'none' if max_doppler_hz else 'part' }
- id: range_db
  label: Range (dB)
  dtype: real
  default: '20'
- id: average
  label: Average
  dtype: real
  default: '0.5'
  options: ['1', '0.5', '0.2', '0.05']
  option_labels: [None, Low, Medium, High]
  hide: part
- id: update_time_s
  label: Update Period (s)
  dtype: real
  default: '0.2'
  hide: part
- id: gui_hint
  label: GUI Hint
  dtype: gui_hint
  hide: part

inputs:
- domain: message
  id: csi

asserts:
- '${ max_doppler_hz >= 0  # the Doppler axis spans this on either side, so it cannot be negative }'
- '${ 1 <= range_db <= 200  # the colours span 1 to 200 dB }'
- '${ 0.01 <= average <= 1  # the weight of a new picture is from 0.01 to 1 }'
- '${ 0.02 <= update_time_s <= 60  # the update period is from 0.02 to 60 seconds }'

templates:
  imports: from gnuradio import otfs
  make: |-
    otfs.delay_doppler_display(
        title=${title},
        max_doppler_hz=${max_doppler_hz},
        range_db=${range_db},
        average=${average},
        update_time_s=${update_time_s},
    )
    ${gui_hint() % ('self.%s.qwidget()' % id)}
  callbacks:
  - set_max_doppler_hz(${max_doppler_hz})
  - set_range_db(${range_db})
  - set_average(${average})
  - set_update_time_s(${update_time_s})

documentation: |-
  A live heat map of the estimated channel. Each bright spot is a path: its delay shows how far \
  it has come, and its Doppler shift how fast that changes. A cable gives one spot at the origin.

  Ports:
  csi: a receiver's csi, or an output of an OTFS Channel Tracker.

  Start with the defaults. Raise Range to 30 dB to see weaker paths, and lower Average to 0.1 for \
  a steadier picture.

  0 dB is the strongest point, and 0 Hz the mean carrier offset. A slow window skips frames, and \
  never holds the link back.

file_format: 1
