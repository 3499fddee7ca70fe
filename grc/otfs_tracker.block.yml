# SPDX-License-Identifier: GPL-3.0-or-later
id: otfs_tracker
label: OTFS Channel Tracker
category: '[OTFS]'
flags: [python]

parameters:
- id: format
  label: Format
  dtype: raw
  default: otfs_format_0
- id: frames_ahead
  label: Predict Ahead (frames)
  dtype: int
  default: '1'
  options: ['1', '2', '3', '4']
- id: max_paths
  label: Max Paths
  dtype: int
  default: '32'
  hide: part

inputs:
- domain: message
  id: csi

outputs:
- domain: message
  id: filtered
  optional: true
- domain: message
  id: predicted
  optional: true

asserts:
- "${ hasattr(format, 'cells')  # Format must be the ID of a valid OTFS Format block }"
- '${ 1 <= frames_ahead <= 4  # the tracker predicts 1 to 4 frames ahead }'
- '${ 1 <= max_paths <= 60  # the tracker follows 1 to 60 paths }'

templates:
  imports: from gnuradio import otfs
  make: |-
    otfs.tracker(
        format=${format},
        frames_ahead=${frames_ahead},
        max_paths=${max_paths},
    )

documentation: |-
  Follows the channel's paths from frame to frame with a Kalman filter. Both outputs can go to an \
  OTFS Delay-Doppler Display. The engine has a tracker inside, so a link does not need this \
  block.

  Ports:
  csi: any receiver's channel estimates.
  filtered: this frame's paths.
  predicted: those of a later frame. A rich channel that cannot be predicted gives none.

  Start with the defaults, on an OTFS Channel with a list of paths or one ray a tap.

file_format: 1
