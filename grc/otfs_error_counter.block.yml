# SPDX-License-Identifier: GPL-3.0-or-later
id: otfs_error_counter
label: OTFS Error Counter
category: '[OTFS]'
flags: [python]

inputs:
- domain: message
  id: pdus

outputs:
- domain: message
  id: stats
  optional: true

templates:
  imports: from gnuradio import otfs
  make: otfs.error_counter()

documentation: |-
  Checks the packets of an OTFS Test Packet Source, and counts the right, lost and wrong ones \
  from the first that it hears. It needs no settings and no connection to the source. Connect \
  stats to the errors port of an OTFS Link Panel.

file_format: 1
