version: 1
base: mobile
description: Twice the rate of mobile, for a receiver with two cores to spare.
symbol_rate: 3840000
delay_bins: 288
guard_length: 32
max_delay_s: 2.6e-6
