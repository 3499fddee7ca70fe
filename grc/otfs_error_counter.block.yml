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
  from the first that it hears. It needs no connection to the source.

  Ports:
  pdus: the packets, from a receiver.
  stats: the counts, for the errors port of an OTFS Link Panel.

  Start with the two connections. It has no settings.

file_format: 1
