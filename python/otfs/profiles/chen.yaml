version: 1
name: chen
description: One pilot block and 13 data blocks, from Chen et al., for 1000 km/h at 6 GHz.
symbol_rate: 3840000
samples_per_symbol: 2
roll_off: 0.25
delay_bins: 32
doppler_bins: 8
blocks: 14
guard: frame_prefix
guard_length: 21  # the paper's 16 covers the delay spread, but not the pulse's tails
preamble_length: 256
max_delay_s: 3.6e-6
max_doppler_hz: 5540
max_carrier_offset_hz: 125000
pilot:
  type: pilot_block
  sub_block: 32
