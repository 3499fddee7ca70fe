version: 1
name: mehrotra
description: Affine-precoded pilots on System 3 of Mehrotra et al., for 240 km/h at 4 GHz.
symbol_rate: 480000
samples_per_symbol: 2
roll_off: 0.25
delay_bins: 32
doppler_bins: 32
guard: slot_prefix
guard_length: 9  # the delay spread and both tails of the pulse
preamble_length: 256
max_delay_s: 4.1e-6
max_doppler_hz: 900
max_carrier_offset_hz: 50000
pilot:
  type: affine
  columns: 1
  power_share: 0.25  # Doppler leaks data into the pilot, which must stand above that
