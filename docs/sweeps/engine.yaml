# The comparisons in docs/results.md.
version: 1
channel: EVA
doppler_hz: 1852
frames: 40
metrics: per
errors: 60
max_trials: 60
sweeps:
  - name: losses, qpsk-1/2
    receivers: [engine-known-channel, engine, {name: engine, max_passes: 1, label: one pass}]
    snr_db: "5:1:8"
  - name: losses, 16qam-3/4
    receivers: [engine-known-channel, engine, {name: engine, max_passes: 1, label: one pass}]
    mcs: 16qam-3/4
    snr_db: "15:1.5:19.5"
  - name: synchronizer, qpsk-1/2
    synchronizer: real
    carrier_offset_hz: 40000
    clock_offset_ppm: 20
    snr_db: "5:1:7"
  - name: synchronizer, 16qam-3/4
    synchronizer: real
    carrier_offset_hz: 40000
    clock_offset_ppm: 20
    mcs: 16qam-3/4
    snr_db: "15:1.5:18"
  - name: clipping at 3 dB
    receivers: [engine, {name: engine, declip: false, label: no declipping}]
    mcs: 16qam-3/4
    clip_db: 3
    snr_db: "15:1.5:19.5"
  - {name: 1 x 2, rx_antennas: 2, snr_db: "1:1:3", max_trials: 40}
  - {name: 2 x 2, profile: mimo, snr_db: "5:1:7", max_trials: 25}
