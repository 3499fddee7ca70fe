version: 1
receivers:
  - {name: engine, tracking: false, label: no tracking}
rays: 1
min_trials: 2
max_trials: 2
metrics: [per]
sweeps:
  - {name: by-snr, snr_db: "0:12:12", speed_kmh: 300}
