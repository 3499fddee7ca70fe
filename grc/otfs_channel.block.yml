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
  options: [profile, scenario, paths, table]
  option_labels: [3GPP profile, Train or vehicle scenario, List of paths, Table file]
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
- id: scenario
  label: Scenario
  dtype: string
  default: "'HST-open'"
  options: ["'HST-open'", "'HST-tunnel'", "'HST-SFN'", "'HST-DPS'", "'V2V-rural-LOS'",
    "'V2V-urban-approaching-LOS'", "'V2V-urban-crossing-NLOS'", "'V2V-highway-LOS'",
    "'V2V-highway-NLOS'"]
  option_labels: ['Train, open space', 'Train, tunnel', 'Train, single-frequency network',
    'Train, switched heads', 'Vehicles, rural', 'Vehicles, urban approaching',
    'Vehicles, urban crossing', 'Vehicles, highway', 'Vehicles, highway out of sight']
  hide: ${ 'none' if model == 'scenario' else 'all' }
- id: scenario_doppler_hz
  label: Max Doppler (Hz, 0 = standard)
  dtype: real
  default: '0'
  hide: ${ 'part' if model == 'scenario' else 'all' }
- id: train_position_m
  label: Train Position (m)
  dtype: real
  default: '0'
  hide: ${ 'part' if model == 'scenario' and 'HST' in scenario.upper() else 'all' }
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
  hide: ${ 'part' if (model in ('table', 'scenario') or model == 'profile' and profile != 'none') else 'all' }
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
- id: interferer
  label: Interferer
  category: Interference
  dtype: string
  default: "'none'"
  options: ["'none'", "'noise'", "'hopping'", "'pulses'", "'tone'", "'fsk'", "'wifi'", "'recording'"]
  option_labels: [None, Band-limited noise, Hopping, Pulses, Tone, FSK telemetry,
    Wi-Fi-like bursts, Recording]
  hide: ${ 'part' if interferer == 'none' else 'none' }
- id: interferer_level_db
  label: Level over Signal (dB)
  category: Interference
  dtype: real
  default: '10'
  hide: ${ 'none' if interferer != 'none' else 'all' }
- id: interferer_frequency_hz
  label: Frequency (Hz)
  category: Interference
  dtype: real
  default: '0'
  hide: ${ 'none' if interferer != 'none' else 'all' }
- id: interferer_width_hz
  label: Width (Hz)
  category: Interference
  dtype: real
  default: '0'
  hide: ${ 'none' if interferer not in ('none', 'tone', 'recording') else 'all' }
- id: interferer_period_s
  label: Burst or Hop Period (s)
  category: Interference
  dtype: real
  default: '0'
  hide: ${ 'part' if interferer != 'none' else 'all' }
- id: interferer_on_s
  label: Burst Length (s)
  category: Interference
  dtype: real
  default: '0'
  hide: ${ 'part' if interferer != 'none' else 'all' }
- id: interferer_file
  label: Recording
  category: Interference
  dtype: file_open
  hide: ${ 'none' if interferer == 'recording' else 'all' }
- id: interferer_sample_rate
  label: Its Sample Rate (Hz)
  category: Interference
  dtype: real
  default: '0'
  hide: ${ 'part' if interferer == 'recording' else 'all' }
- id: interferers
  label: Further Interferers
  category: Interference
  dtype: raw
  default: '[]'
  hide: part
- id: attenuation_db
  label: Signal Attenuation (dB)
  category: Outages
  dtype: real
  default: '0'
  hide: ${ 'none' if attenuation_db else 'part' }
- id: erasure_share
  label: Share Erased
  category: Outages
  dtype: real
  default: '0'
  hide: ${ 'none' if erasure_share else 'part' }
- id: erasure_s
  label: Erased Stretch (s)
  category: Outages
  dtype: real
  default: 2e-3
  hide: ${ 'part' if erasure_share else 'all' }
- id: amplifier
  label: Amplifier
  category: Amplifier
  dtype: enum
  default: none
  options: [none, gan, cmos, table]
  option_labels: [None, GaN Doherty, CMOS, Table file]
  hide: ${ 'part' if amplifier == 'none' else 'none' }
- id: amplifier_table
  label: Table (CSV or YAML)
  category: Amplifier
  dtype: file_open
  hide: ${ 'none' if amplifier == 'table' else 'all' }
- id: amplifier_drive_db
  label: Drive (dB)
  category: Amplifier
  dtype: real
  default: '0'
  hide: ${ 'none' if amplifier != 'none' else 'all' }
- id: linewidth_hz
  label: Linewidth (Hz)
  category: Receiver
  dtype: real
  default: '0'
  hide: part
- id: dc_offset_db
  label: DC Offset (dBc)
  category: Receiver
  dtype: real
  default: float('-inf')
  hide: part
- id: iq_image_db
  label: I/Q Image (dBc)
  category: Receiver
  dtype: real
  default: float('-inf')
  hide: part
- id: output_gain_db
  label: Output Gain (dB)
  category: Receiver
  dtype: real
  default: '0'
  hide: part
- id: adc_bits
  label: ADC Bits (0 = none)
  category: Receiver
  dtype: int
  default: '0'
  hide: part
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
- "${ model != 'scenario' or scenario.lower() in map(str.lower, otfs._core.scenario_names())  # choose a scenario from the list }"
- '${ train_position_m >= 0  # the train position is the distance it has come, so it cannot be negative }'
- "${ interferer in otfs._core.interferer_kind_names()  # choose an interferer from the list }"
- "${ interferer != 'recording' or interferer_file  # choose a recording }"
- "${ interferer in ('none', 'wifi') or abs(interferer_frequency_hz) <= getattr(format, 'sample_rate', 1e12) / 2  # the interferer's frequency is counted from the receiver's centre, and must be within half the sample rate }"
- '${ min(interferer_width_hz, interferer_period_s, interferer_on_s) >= 0  # the width and times of an interferer cannot be negative; 0 takes the default }'
- "${ all(isinstance(other, otfs.interferer) for other in interferers)  # list further interferers as in [otfs.interferer('tone', level_db=10)] }"
- '${ linewidth_hz >= 0  # the linewidth cannot be negative }'
- '${ iq_image_db <= 0  # the image is weaker than the signal, such as -25 }'
- '${ adc_bits == 0 or 2 <= adc_bits <= 24  # an ADC has 2 to 24 bits, and 0 is none }'
- '${ 0 <= erasure_share <= 1  # the erased share is from 0 to 1, such as 0.05 }'
- "${ amplifier != 'table' or amplifier_table  # choose an amplifier's table }"
- '${ min(doppler_hz, scenario_doppler_hz) >= 0  # Max Doppler is the size of the largest shift, so it cannot be negative }'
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
        % elif model == 'scenario':
        profile=${scenario},
        doppler_hz=${scenario_doppler_hz},
        train_position_m=${train_position_m},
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
        interferers=[otfs.interferer(${interferer}, **{'level_db': ${interferer_level_db}, 'frequency_hz': ${interferer_frequency_hz}, 'width_hz': 0 if ${interferer} in ('tone', 'recording') else ${interferer_width_hz}, 'period_s': ${interferer_period_s}, 'on_s': ${interferer_on_s}}, **({'file': ${interferer_file}, 'sample_rate': ${interferer_sample_rate}} if ${interferer} == 'recording' else {})), *${interferers}],
        % if amplifier == 'table':
        amplifier=otfs.load_amplifier_table(${amplifier_table}),
        % else:
        amplifier='${amplifier}',
        % endif
        amplifier_drive_db=${amplifier_drive_db},
        attenuation_db=${attenuation_db},
        erasure_share=${erasure_share},
        erasure_s=${erasure_s},
        linewidth_hz=${linewidth_hz},
        dc_offset_db=${dc_offset_db},
        iq_image_db=${iq_image_db},
        output_gain_db=${output_gain_db},
        adc_bits=${adc_bits},
    )
  callbacks:
  - |
    % if model == 'profile':
    set_profile(${profile})\
    % elif model == 'scenario':
    set_profile(${scenario})\
    % elif model == 'paths':
    set_paths(${paths})\
    % else:
    set_paths(otfs.load_channel_table(${table}, **{'doppler_hz': ${doppler_hz}, 'rays': ${rays}, 'seed': ${seed}}))\
    % endif
  - set_doppler_hz(${scenario_doppler_hz if model == 'scenario' else doppler_hz})
  - set_delay_spread_s(${delay_spread_s})
  - set_snr_db(${snr_db})
  - set_carrier_offset_hz(${carrier_offset_hz})
  - set_carrier_drift_hz_per_s(${carrier_drift_hz_per_s})
  - set_clock_offset_ppm(${clock_offset_ppm})
  - |-
    set_interferers([otfs.interferer(${interferer}, **{'level_db': ${interferer_level_db}, 'frequency_hz': ${interferer_frequency_hz}, 'width_hz': 0 if ${interferer} in ('tone', 'recording') else ${interferer_width_hz}, 'period_s': ${interferer_period_s}, 'on_s': ${interferer_on_s}}, **({'file': ${interferer_file}, 'sample_rate': ${interferer_sample_rate}} if ${interferer} == 'recording' else {})), *${interferers}])
  - set_amplifier_drive_db(${amplifier_drive_db})
  - set_attenuation_db(${attenuation_db})
  - set_erasure_share(${erasure_share})

documentation: |-
  A fast-fading channel with an amplifier, carrier and clock offsets, Gaussian noise and other \
  users of the band. It takes its sample rate and transmit antennas from the format. A simulation \
  also needs a Throttle.

  Ports:
  in: complex samples at the format's sample_rate, a port for each transmit antenna.
  out: the same as received, a port for each receive antenna.

  Start with the defaults, which are EVA at 500 km/h and an SNR of 20 dB. Then lower the SNR: \
  qpsk-1/2 begins to lose packets near 6 dB.

  Parameters:
  Multipath: a 3GPP delay profile, a standard train or vehicle scenario, a list of (delay in \
  s, Doppler shift in Hz, complex gain), or a table of your own.
  Max Doppler: speed times carrier frequency over the speed of light. 500 km/h at 4 GHz gives \
  1852 Hz.
  Rays per Tap: 1 gives a sparse channel of separate paths, and 16 gives Jakes fading.
  SNR: the mean received power over the noise in one symbol rate. float('inf') gives no noise.
  Signal Power: of the input while it is on. With 0 it is measured, and the noise starts with \
  the signal.
  Interferer: its level is its power while on, over the mean received signal's, and its frequency \
  is counted from the receiver's centre. A width or time of 0 takes the default of its kind. Start \
  with noise at 20 dB, 200e3 wide. A raw recording is named for its format, as in band.cu8, and \
  needs its sample rate.
  Further Interferers: a list such as [otfs.interferer('hopping', level_db=10, span_hz=1e6)].
  Signal Attenuation: leaves the noise and the interferers as they are. float('inf') is an outage.
  Share Erased: the chance that the signal is missing from each stretch.
  Amplifier: a measured one, or your own table. The transmitter's default level is 14 dB under \
  the table's input of 1, so a Drive of 6 dB leaves 8 dB of back-off.
  Receiver: the faults of a cheap radio. The ADC saturates at 1, behind the Output Gain.
  Satellite: adds the Doppler shift, delay and path loss of one pass.

  The profile, paths, Doppler, delay spread, SNR, offsets, interferers, attenuation, erased share \
  and drive can change while it runs.

file_format: 1
