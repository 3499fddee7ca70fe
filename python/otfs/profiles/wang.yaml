version: 1
name: wang
description: The guarded 2 x 2 pilot block of Wang et al., with 3 bins of delay and of Doppler.
symbol_rate: 480000
samples_per_symbol: 2
roll_off: 0.25
delay_bins: 32
doppler_bins: 32
guard: frame_prefix
guard_length: 10  # the delay spread and both tails of the pulse
preamble_length: 256
max_delay_s: 6.25e-6
max_doppler_hz: 1400
max_carrier_offset_hz: 50000
pilot:
  type: embedded
  rows: 2
  columns: 2
  power_db: 15
