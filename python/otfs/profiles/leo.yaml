version: 1
description: An 80 kHz channel that holds a whole low-orbit pass at 137 or 435 MHz.
symbol_rate: 64000
samples_per_symbol: 4
roll_off: 0.25
delay_bins: 112
doppler_bins: 16
guard: known_rows
guard_length: 16
preamble_length: 256
max_delay_s: 15.0e-6
max_doppler_hz: 80
max_carrier_offset_hz: 16000  # 10.5 kHz from the orbit at 435 MHz, and 12 ppm for the radios
pilot:
  type: known_rows
