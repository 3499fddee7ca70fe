version: 1
name: ito
description: Ito et al.'s Table 1, with 32 Zadoff-Chu pilots, for the pbigabp receiver.
symbol_rate: 480000 # 32 subcarriers, 15 kHz apart
samples_per_symbol: 2
roll_off: 0.25
delay_bins: 32
doppler_bins: 16
guard: slot_prefix
guard_length: 8
preamble_length: 256
max_delay_s: 10.4e-6 # six paths, a symbol apart
max_doppler_hz: 750
max_carrier_offset_hz: 30000
pilot:
  type: zadoff_chu
  pilots: 32 # the paper takes 64 for 16QAM
