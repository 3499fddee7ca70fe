version: 1
name: pluto
description: 1.92 MS/s, which a PlutoSDR's USB link carries both ways at once.
symbol_rate: 960000
samples_per_symbol: 2
roll_off: 0.25
delay_bins: 128
doppler_bins: 16
guard: known_rows
guard_length: 20
preamble_length: 256
max_delay_s: 3.5e-6
max_doppler_hz: 1000
max_carrier_offset_hz: 125000  # two 25 ppm crystals at 2.5 GHz
pilot:
  type: known_rows
