version: 1
name: stored
description: Two paths.
paths:
  - {delay_us: 0, doppler_hz: 1852, gain: 1}
  - {delay_us: 2.51, doppler_hz: -700, gain: 0.14j}
