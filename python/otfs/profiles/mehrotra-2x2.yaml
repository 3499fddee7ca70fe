version: 1
name: mehrotra-2x2
description: The mehrotra profile with a data stream on each of two transmit antennas.
symbol_rate: 480000
samples_per_symbol: 2
roll_off: 0.25
delay_bins: 32
doppler_bins: 32
tx_antennas: 2
guard: slot_prefix
guard_length: 9  # the delay spread and both tails of the pulse
preamble_length: 256
max_delay_s: 4.1e-6
max_doppler_hz: 900
max_carrier_offset_hz: 50000
pilot:
  type: affine
  columns: 2
  power_share: 0.3  # Doppler leaks data into the pilot, which must stand above that
