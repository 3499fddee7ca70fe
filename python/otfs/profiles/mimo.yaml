version: 1
base: mobile
description: The mobile profile with a data stream on each of two transmit antennas.
tx_antennas: 2
guard_length: 32  # twice the channels to estimate
