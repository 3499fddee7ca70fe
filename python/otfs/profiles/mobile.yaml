version: 1
name: mobile
description: The default, for trains, cars and aircraft.
symbol_rate: 1920000
samples_per_symbol: 2
roll_off: 0.25
delay_bins: 144
doppler_bins: 16
guard: known_rows
guard_length: 24
preamble_length: 256
max_delay_s: 3.5e-6
max_doppler_hz: 3000
max_carrier_offset_hz: 125000
pilot:
  type: known_rows
