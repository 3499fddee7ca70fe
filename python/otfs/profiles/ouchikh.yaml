version: 1
name: ouchikh
description: Pilots superimposed on a 13 x 7 sub-grid, as in Ouchikh et al., for 500 km/h at 4 GHz.
symbol_rate: 480000
samples_per_symbol: 2
roll_off: 0.25
delay_bins: 32
doppler_bins: 32
guard: frame_prefix
guard_length: 17  # the delay spread and both tails of the pulse
preamble_length: 256
max_delay_s: 20.8e-6
max_doppler_hz: 1852
max_carrier_offset_hz: 50000
pilot:
  type: superimposed
  file: pilots/ouchikh.yaml  # from gr_otfs design-pilot
  power_share: 0.3
