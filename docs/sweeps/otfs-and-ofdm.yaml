# The comparison in docs/sweeps.md.
version: 1
receivers:
  - {name: engine, label: OTFS}
  - {name: ofdm, label: OFDM}
  - {name: ofdm, max_passes: 1, label: "OFDM, one tap"}
channel: EVA
speed_kmh: 500
metrics: per
errors: 40
max_trials: 700
sweeps:
  - {name: "qpsk-1/3", mcs: qpsk-1/3, snr_db: "2.5:1.5:5.5"}
  - {name: "qpsk-1/2", mcs: qpsk-1/2, snr_db: "5:1.5:9.5"}
  - {name: "16qam-1/3", mcs: 16qam-1/3, snr_db: "7:1.25:10.75"}
  - {name: "16qam-1/2", mcs: 16qam-1/2, snr_db: "10:1.25:13.75"}
  - {name: "16qam-3/4", mcs: 16qam-3/4, snr_db: "15:1.5:19.5"}
  - {name: "64qam-1/3", mcs: 64qam-1/3, snr_db: "10.5:1.25:14.25"}
  - {name: "64qam-1/2", mcs: 64qam-1/2, snr_db: "14.5:1.25:18.25"}
  - {name: "64qam-3/4", mcs: 64qam-3/4, snr_db: "21:1.5:25.5"}
  - {name: "qpsk-5/6", mcs: qpsk-5/6, snr_db: "10:2:16"}
  - name: "qpsk-1/2, EPA at 3 km/h"
    channel: EPA
    speed_kmh: 3
    snr_db: "10:7:24"
    errors: 20
