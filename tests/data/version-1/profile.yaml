version: 1
base: ouchikh
name: stored
description: Every key, and a pilot file.
symbol_rate: 960e3
samples_per_symbol: 3
roll_off: 0.35
delay_bins: 64
doppler_bins: 16
blocks: 1
tx_antennas: 1
guard: frame_prefix
guard_length: 16
preamble_length: 192
max_delay_s: 4e-6
max_doppler_hz: 900
max_carrier_offset_hz: 5e3
window: tukey
pilot: {type: superimposed, power_share: 0.25, file: pilot.yaml}
