# The losses in docs/choosing.md. In a sweep, every receiver gets every frame.
version: 1
doppler_hz: 700
synchronizer: real
carrier_offset_hz: 10e3
clock_offset_ppm: 10
frames: 8
snr_db: [6, 9, 12]
min_trials: 20
max_trials: 20
metrics: per
receivers: [engine:max_passes=1, engine]
sweeps:
  - {name: mobile, profile: mobile}
  - {name: embedded, profile: embedded}
  - name: wang
    profile: wang
    receivers: [engine:max_passes=1, vbi, vbi:decoder=loop, engine]
  - name: ouchikh
    profile: ouchikh
    receivers: [engine:max_passes=1, vbem-mp, vbem-mp:decoder=loop, engine]
    min_trials: 12
    max_trials: 12
  - name: ito
    profile: ito
    receivers: [engine:max_passes=1, pbigabp, pbigabp:decoder=loop, engine]
  - name: mehrotra
    profile: mehrotra
    receivers: [engine:max_passes=1, dabl, dabl:decoder=loop, engine]
  - name: mehrotra-2x2
    profile: mehrotra-2x2
    receivers: [engine:max_passes=1, dabl, dabl:decoder=loop, engine]
    snr_db: [6, 9]
    min_trials: 6
    max_trials: 6
  - name: chen
    profile: chen
    receivers: [engine:max_passes=1, em-itd, em-itd:decoder=loop, engine]
    frames: 4
    min_trials: 10
    max_trials: 10
