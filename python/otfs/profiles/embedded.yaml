version: 1
name: embedded
description: The classic single pilot inside a guard, for 500 km/h at 4 GHz.
symbol_rate: 960000
samples_per_symbol: 2
roll_off: 0.25
delay_bins: 64
doppler_bins: 16
guard: frame_prefix
guard_length: 10  # the delay spread and both tails of the pulse
preamble_length: 256
max_delay_s: 3.1e-6
max_doppler_hz: 1875
max_carrier_offset_hz: 100000
pilot:
  type: embedded
  guard_columns: 8  # whole rows, since a Doppler shift between bins spreads over them all
  power_db: 22
