# SPDX-License-Identifier: GPL-3.0-or-later
id: otfs_channel
label: OTFS Channel
category: '[OTFS]'
flags: [python]

parameters:
- id: format
  label: Format
  dtype: raw
  default: otfs_format_0
- id: model
  label: Multipath
  dtype: enum
  default: profile
  options: [profile, paths, table]
  option_labels: [3GPP profile, List of paths, Table file]
  hide: part
- id: profile
  label: Profile
  dtype: string
  default: "'EVA'"
  options: ["'none'", "'EPA'", "'EVA'", "'ETU'", "'TDL-A'", "'TDL-B'", "'TDL-C'", "'TDL-D'",
    "'TDL-E'", "'NTN-TDL-A'", "'NTN-TDL-B'", "'NTN-TDL-C'", "'NTN-TDL-D'"]
  option_labels: [No multipath, EPA, EVA, ETU, TDL-A, TDL-B, TDL-C, TDL-D, TDL-E, NTN-TDL-A,
    NTN-TDL-B, NTN-TDL-C, NTN-TDL-D]
  hide: ${ 'none' if model == 'profile' else 'all' }
- id: paths
  label: Paths (s, Hz, gain)
  dtype: raw
  default: '[(0, 0, 0.8), (1e-6, 900, 0.5j), (2e-6, -600, 0.33)]'
  hide: ${ 'none' if model == 'paths' else 'all' }
- id: table
  label: Table (CSV or YAML)
  dtype: file_open
  hide: ${ 'none' if model == 'table' else 'all' }
- id: doppler_hz
  label: Max Doppler (Hz)
  dtype: real
  default: '1852'
  hide: ${ 'none' if (model == 'table' or model == 'profile' and profile != 'none') else 'all' }
- id: delay_spread_s
  label: RMS Delay Spread (s)
  dtype: real
  default: 363e-9
  hide: ${ 'none' if model == 'profile' and 'TDL' in profile.upper() else 'all' }
- id: rays
  label: Rays per Tap
  dtype: int
  default: '16'
  hide: ${ 'part' if (model == 'table' or model == 'profile' and profile != 'none') else 'all' }
- id: snr_db
  label: SNR, Es/N0 (dB)
  dtype: real
  default: '20'
- id: signal_power
  label: Signal Power
  dtype: real
  default: '0'
  hide: part
- id: rx_antennas
  label: Receive Antennas
  dtype: int
  default: '1'
  options: ['1', '2', '3', '4']
  hide: ${ 'part' if rx_antennas == 1 else 'none' }
- id: seed
  label: Seed
  dtype: int
  default: '0'
  hide: part
- id: carrier_offset_hz
  label: Carrier Offset (Hz)
  category: Offsets
  dtype: real
  default: '0'
  hide: ${ 'none' if carrier_offset_hz else 'part' }
- id: carrier_drift_hz_per_s
  label: Carrier Drift (Hz/s)
  category: Offsets
  dtype: real
  default: '0'
  hide: ${ 'none' if carrier_drift_hz_per_s else 'part' }
- id: clock_offset_ppm
  label: Clock Offset (ppm)
  category: Offsets
  dtype: real
  default: '0'
  hide: ${ 'none' if clock_offset_ppm else 'part' }
- id: satellite
  label: Satellite
  category: Satellite
  dtype: enum
  default: none
  options: [none, orbit, tle]
  option_labels: [None, Circular orbit, From a TLE]
  hide: ${ 'part' if satellite == 'none' else 'none' }
- id: carrier_hz
  label: Carrier (Hz)
  category: Satellite
  dtype: real
  default: 435e6
  hide: ${ 'none' if satellite != 'none' else 'all' }
- id: altitude_m
  label: Altitude (m)
  category: Satellite
  dtype: real
  default: 550e3
  hide: ${ 'none' if satellite == 'orbit' else 'all' }
- id: peak_elevation_deg
  label: Peak Elevation (deg)
  category: Satellite
  dtype: real
  default: '90'
  hide: ${ 'part' if satellite == 'orbit' else 'all' }
- id: tle
  label: TLE File
  category: Satellite
  dtype: file_open
  hide: ${ 'none' if satellite == 'tle' else 'all' }
- id: station
  label: Station (lat deg, lon deg)
  category: Satellite
  dtype: raw
  default: (0, 0)
  hide: ${ 'part' if satellite == 'tle' else 'all' }
- id: after
  label: First Pass After (UTC, ISO)
  category: Satellite
  dtype: string
  hide: ${ 'part' if satellite == 'tle' else 'all' }
- id: min_elevation_deg
  label: Min Elevation (deg)
  category: Satellite
  dtype: real
  default: '10'
  hide: ${ 'part' if satellite != 'none' else 'all' }
- id: start_s
  label: Time into the Pass (s)
  category: Satellite
  dtype: real
  default: '0'
  hide: ${ 'part' if satellite != 'none' else 'all' }

inputs:
- domain: stream
  dtype: complex
  multiplicity: ${ getattr(format, 'tx_antennas', 1) }

outputs:
- domain: stream
  dtype: complex
  multiplicity: ${ rx_antennas }

asserts:
- "${ hasattr(format, 'cells')  # Format must be the ID of a valid OTFS Format block }"
- '${ 1 <= rx_antennas <= 4  # there can be 1 to 4 receive antennas }'
- "${ model != 'profile' or otfs._core.delay_profile(profile)  # choose a profile from the list }"
- "${ model != 'paths' or paths and all(len(path) == 3 and path[0] >= 0 for path in paths)  # each path is (delay in s, Doppler in Hz, gain), and no delay is negative }"
- "${ model != 'table' or table  # choose a table file }"
- '${ doppler_hz >= 0  # Max Doppler is the size of the largest shift, so it cannot be negative }'
- '${ 0 <= delay_spread_s < 1e-3  # the delay spread is in seconds, such as 363e-9 }'
- '${ 1 <= rays <= 256  # a tap has 1 to 256 rays }'
- "${ snr_db >= -100  # the SNR is -100 dB or more, and float('inf') gives no noise }"
- '${ signal_power >= 0  # the signal power is linear, not in dB }'
- '${ seed >= 0  # the seed cannot be negative }'
- "${ abs(carrier_offset_hz) <= getattr(format, 'sample_rate', 1e12) / 2  # the carrier offset must be within half the sample rate }"
- '${ abs(clock_offset_ppm) <= 1e4  # the clock offset must be within 10000 ppm }'
- "${ satellite == 'none' or carrier_hz >= 1e6  # the carrier is in Hz, such as 435e6 }"
- "${ satellite != 'orbit' or 100e3 <= altitude_m <= 40e6  # the altitude is in metres, from 100e3 to 40e6 }"
- "${ satellite != 'orbit' or 0 <= min_elevation_deg < peak_elevation_deg <= 90  # the pass must peak above Min Elevation, and at 90 degrees at most }"
- "${ satellite != 'tle' or tle  # choose a TLE file }"

templates:
  imports: from gnuradio import otfs
  make: |-
    otfs.channel(
        sample_rate=${format}.sample_rate,
        samples_per_symbol=${format}.samples_per_symbol,
        tx_antennas=${format}.tx_antennas,
        rx_antennas=${rx_antennas},
        % if model == 'profile':
        profile=${profile},
        doppler_hz=${doppler_hz},
        delay_spread_s=${delay_spread_s},
        rays=${rays},
        % elif model == 'paths':
        paths=${paths},
        % else:
        paths=otfs.load_channel_table(${table}, **{'doppler_hz': ${doppler_hz}, 'rays': ${rays}, 'seed': ${seed}}),
        % endif
        snr_db=${snr_db},
        signal_power=${signal_power},
        carrier_offset_hz=${carrier_offset_hz},
        carrier_drift_hz_per_s=${carrier_drift_hz_per_s},
        clock_offset_ppm=${clock_offset_ppm},
        % if satellite != 'none':
        satellite=otfs.satellite_pass(
            ${carrier_hz},
            min_elevation_deg=${min_elevation_deg},
            % if satellite == 'orbit':
            altitude_m=${altitude_m},
            peak_elevation_deg=${peak_elevation_deg},
            % else:
            tle=${tle},
            station=${station},
            after=${after} or None,
            % endif
        ).part(${start_s}),
        % endif
        seed=${seed},
    )
  callbacks:
  - |
    % if model == 'profile':
    set_profile(${profile})\
    % elif model == 'paths':
    set_paths(${paths})\
    % else:
    set_paths(otfs.load_channel_table(${table}, **{'doppler_hz': ${doppler_hz}, 'rays': ${rays}, 'seed': ${seed}}))\
    % endif
  - set_doppler_hz(${doppler_hz})
  - set_delay_spread_s(${delay_spread_s})
  - set_snr_db(${snr_db})
  - set_carrier_offset_hz(${carrier_offset_hz})
  - set_carrier_drift_hz_per_s(${carrier_drift_hz_per_s})
  - set_clock_offset_ppm(${clock_offset_ppm})

documentation: |-
  A fast-fading channel with carrier offset, clock offset and Gaussian noise. It takes its \
  sample rate and transmit antennas from the format. A simulation also needs a Throttle.

  Parameters:
  Multipath: a 3GPP delay profile, a list of (delay in s, Doppler shift in Hz, complex gain), or \
  a table of your own.
  Max Doppler: speed times carrier frequency over the speed of light. 500 km/h at 4 GHz gives \
  1852 Hz.
  Rays per Tap: 1 gives a sparse channel of separate paths, and 16 gives Jakes fading.
  SNR: the mean received power over the noise in one symbol rate. float('inf') gives no noise.
  Signal Power: of the input while it is on. With 0 it is measured, and the noise starts with \
  the signal.
  Satellite: adds the Doppler shift, delay and path loss of one pass.

  The profile, paths, Doppler, delay spread, SNR and offsets can change while it runs.

file_format: 1
