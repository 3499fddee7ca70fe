# SPDX-License-Identifier: GPL-3.0-or-later
id: otfs_link_panel
label: OTFS Link Panel
category: '[OTFS]'
flags: [python, need_qt_gui]

parameters:
- id: title
  label: Title
  dtype: string
  default: '"Link"'
  hide: part
- id: window_s
  label: Averaging Time (s)
  dtype: real
  default: '2'
- id: update_time_s
  label: Update Period (s)
  dtype: real
  default: '0.25'
  hide: part
- id: gui_hint
  label: GUI Hint
  dtype: gui_hint
  hide: part

inputs:
- domain: message
  id: stats
- domain: message
  id: pdus
- domain: message
  id: errors
  optional: true
- domain: message
  id: interference
  optional: true
- domain: message
  id: link
  optional: true

asserts:
- '${ 0.1 <= window_s <= 600  # the averaging time is from 0.1 to 600 seconds }'
- '${ 0.02 <= update_time_s <= 60  # the update period is from 0.02 to 60 seconds }'

templates:
  imports: from gnuradio import otfs
  make: |-
    otfs.link_panel(
        title=${title},
        window_s=${window_s},
        update_time_s=${update_time_s},
    )
    ${gui_hint() % ('self.%s.qwidget()' % id)}
  callbacks:
  - set_window_s(${window_s})
  - set_update_time_s(${update_time_s})

documentation: |-
  Shows SNR, level, carrier offset, Doppler and delay spread, interference, passes, packet \
  error rate, payload rate and receiver load. A slow window never holds the link back.

  Ports:
  stats: a receiver's measurements of each frame.
  pdus: its packets. Lost ones are counted by the gaps in their sequence numbers.
  errors: optional, from an OTFS Error Counter, whose counts are then shown.
  interference: optional, from the receiver. The panel then shows interference when no frame is \
  found, and says whether it or a weak signal is the cause of losses.
  link: optional, from an OTFS Station. A second table then shows each direction's SNR, MCS, \
  goodput, resends, queue delay and drops.

  Start with the defaults. To read a small packet error rate, raise Averaging Time to 10 s.

  Receiver load is the detector's CPU time over the signal's duration. At 100% it fills one \
  core.

file_format: 1
