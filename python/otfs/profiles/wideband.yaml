version: 1
base: mobile
description: Three times the rate of mobile, for a receiver with two cores to spare.
symbol_rate: 5760000
delay_bins: 288
guard_length: 40
max_delay_s: 2.6e-6
