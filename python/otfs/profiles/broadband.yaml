version: 1
base: mobile
description: A 20 MHz channel, with 14 Mb/s at qpsk-1/2.
symbol_rate: 15360000
delay_bins: 1216  # 1152 would leave 13.95 Mb/s after the header and the CRC
guard_length: 80
max_delay_s: 5.0e-6  # ETU's, the longest of the usual delay profiles
