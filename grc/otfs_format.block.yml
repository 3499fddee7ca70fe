# SPDX-License-Identifier: GPL-3.0-or-later
id: otfs_format
label: OTFS Format
category: '[OTFS]'
flags: [show_id, not_dsp, disable_bypass, python]

parameters:
- id: source
  label: Source
  dtype: enum
  default: profile
  options: [profile, file, custom]
  option_labels: [Built-in profile, Profile file, Custom values]
  hide: part
- id: profile
  label: Profile
  dtype: string
  default: "'mobile'"
  options: ["'mobile'", "'pluto'", "'mimo'", "'wideband'", "'broadband'", "'leo'",
    "'embedded'", "'wang'", "'ouchikh'", "'ito'", "'chen'", "'mehrotra'", "'mehrotra-2x2'"]
  option_labels: [mobile, pluto, mimo, wideband, broadband, leo, embedded, wang, ouchikh, ito, chen,
    mehrotra, mehrotra-2x2]
  hide: ${ 'none' if source == 'profile' else 'all' }
- id: file
  label: File (YAML)
  dtype: file_open
  hide: ${ 'none' if source == 'file' else 'all' }
- id: custom_symbol_rate
  label: Symbol Rate (Hz)
  category: Frame
  dtype: real
  default: 1.92e6
  hide: ${ 'none' if source == 'custom' else 'all' }
- id: custom_samples_per_symbol
  label: Samples per Symbol
  category: Frame
  dtype: int
  default: '2'
  hide: ${ 'part' if source == 'custom' else 'all' }
- id: custom_roll_off
  label: Roll-off
  category: Frame
  dtype: real
  default: '0.25'
  hide: ${ 'part' if source == 'custom' else 'all' }
- id: custom_delay_bins
  label: Delay Bins (M)
  category: Frame
  dtype: int
  default: '144'
  hide: ${ 'none' if source == 'custom' else 'all' }
- id: custom_doppler_bins
  label: Doppler Bins (N)
  category: Frame
  dtype: int
  default: '16'
  hide: ${ 'none' if source == 'custom' else 'all' }
- id: custom_blocks
  label: Blocks per Frame
  category: Frame
  dtype: int
  default: '1'
  hide: ${ 'part' if source == 'custom' else 'all' }
- id: custom_tx_antennas
  label: Transmit Antennas
  category: Frame
  dtype: int
  default: '1'
  options: ['1', '2', '3', '4']
  hide: ${ 'part' if source == 'custom' else 'all' }
- id: custom_guard
  label: Guard
  category: Frame
  dtype: string
  default: "'known_rows'"
  options: ["'known_rows'", "'slot_prefix'", "'frame_prefix'", "'zero_padding'"]
  option_labels: [Known rows, Prefix on each slot, Prefix on each block, Zero padding]
  hide: ${ 'part' if source == 'custom' else 'all' }
- id: custom_guard_length
  label: Guard Length (symbols)
  category: Frame
  dtype: int
  default: '24'
  hide: ${ 'part' if source == 'custom' else 'all' }
- id: custom_preamble_length
  label: Preamble Length (symbols)
  category: Frame
  dtype: int
  default: '256'
  hide: ${ 'part' if source == 'custom' else 'all' }
- id: custom_window
  label: Slot Window
  category: Frame
  dtype: string
  default: "'rectangular'"
  options: ["'rectangular'", "'sine'", "'hamming'", "'hann'", "'tukey'"]
  option_labels: [Rectangular, Sine, Hamming, Hann, Tukey]
  hide: ${ 'part' if source == 'custom' else 'all' }
- id: custom_max_delay_s
  label: Max Delay Spread (s)
  category: Limits
  dtype: real
  default: '3.5e-6'
  hide: ${ 'part' if source == 'custom' else 'all' }
- id: custom_max_doppler_hz
  label: Max Doppler Shift (Hz)
  category: Limits
  dtype: real
  default: '3000'
  hide: ${ 'part' if source == 'custom' else 'all' }
- id: custom_max_carrier_offset_hz
  label: Max Carrier Offset (Hz)
  category: Limits
  dtype: real
  default: 125e3
  hide: ${ 'part' if source == 'custom' else 'all' }
- id: pilot
  label: Pilot Pattern
  category: Pilot
  dtype: enum
  default: known_rows
  options: [known_rows, embedded, superimposed, zadoff_chu, pilot_block, affine]
  option_labels: [Known rows, 'Embedded (classic, Wang)', Superimposed (Ouchikh), Zadoff-Chu (Ito),
    Pilot block (Chen), Affine precoding (Mehrotra)]
  hide: ${ 'none' if source == 'custom' else 'all' }
- id: known_rows_rows
  label: Known Rows
  category: Pilot
  dtype: raw
  default: None
  hide: ${ 'part' if source == 'custom' and pilot == 'known_rows' else 'all' }
- id: embedded_rows
  label: Pilot Rows
  category: Pilot
  dtype: int
  default: '1'
  hide: ${ 'part' if source == 'custom' and pilot == 'embedded' else 'all' }
- id: embedded_columns
  label: Pilot Columns
  category: Pilot
  dtype: int
  default: '1'
  hide: ${ 'part' if source == 'custom' and pilot == 'embedded' else 'all' }
- id: embedded_guard_rows
  label: Guard Rows
  category: Pilot
  dtype: raw
  default: None
  hide: ${ 'part' if source == 'custom' and pilot == 'embedded' else 'all' }
- id: embedded_guard_columns
  label: Guard Columns
  category: Pilot
  dtype: raw
  default: None
  hide: ${ 'part' if source == 'custom' and pilot == 'embedded' else 'all' }
- id: embedded_power_db
  label: Pilot over Data (dB)
  category: Pilot
  dtype: raw
  default: None
  hide: ${ 'part' if source == 'custom' and pilot == 'embedded' else 'all' }
- id: superimposed_rows
  label: Pilot Rows
  category: Pilot
  dtype: raw
  default: None
  hide: ${ 'part' if source == 'custom' and pilot == 'superimposed' else 'all' }
- id: superimposed_columns
  label: Pilot Columns
  category: Pilot
  dtype: raw
  default: None
  hide: ${ 'part' if source == 'custom' and pilot == 'superimposed' else 'all' }
- id: superimposed_power_share
  label: Share of Power (0 to 1)
  category: Pilot
  dtype: real
  default: '0.3'
  hide: ${ 'part' if source == 'custom' and pilot == 'superimposed' else 'all' }
- id: superimposed_file
  label: Designed Pilot File
  category: Pilot
  dtype: file_open
  hide: ${ 'part' if source == 'custom' and pilot == 'superimposed' else 'all' }
- id: zadoff_chu_pilots
  label: Pilots (cells)
  category: Pilot
  dtype: int
  default: '32'
  hide: ${ 'part' if source == 'custom' and pilot == 'zadoff_chu' else 'all' }
- id: pilot_block_sub_block
  label: Sub-block (samples)
  category: Pilot
  dtype: raw
  default: None
  hide: ${ 'part' if source == 'custom' and pilot == 'pilot_block' else 'all' }
- id: affine_columns
  label: Pilot Columns
  category: Pilot
  dtype: int
  default: '1'
  hide: ${ 'part' if source == 'custom' and pilot == 'affine' else 'all' }
- id: affine_power_share
  label: Share of Power (0 to 1)
  category: Pilot
  dtype: raw
  default: '0.25'
  hide: ${ 'part' if source == 'custom' and pilot == 'affine' else 'all' }

value: ${ otfs._grc_format(locals()) }

asserts:
- "${ source != 'custom' or (custom_guard == 'known_rows') <= (pilot == 'known_rows')  # the known rows guard needs the known rows pilot; for this pattern choose a prefix or zero padding under Frame }"
- "${ source != 'custom' or pilot != 'pilot_block' or custom_blocks > 1  # the pilot takes a whole block, so set Blocks per Frame to 2 or more }"

templates:
  imports: from gnuradio import otfs
  var_make: |
    % if source == 'custom':
    ## Quoted keys, or GRC would take a keyword for a use of the variable of that name.
    self.${id} = ${id} = otfs.load_profile(**{
        'name': 'custom',
        % for key in context.keys():
        % if key.startswith('custom_'):
        '${key[len('custom_'):]}': ${context[key]},
        % endif
        % endfor
        'pilot': {
            'type': '${pilot}',
            % for key in context.keys():
            % if key.startswith(pilot + '_'):
            '${key[len(pilot) + 1:]}': ${context[key]}${' or None' if key.endswith('_file') else ''},
            % endif
            % endfor
        },
    })\
    % else:
    self.${id} = ${id} = otfs.load_profile(${profile if source == 'profile' else file})\
    % endif

documentation: |-
  The frame that both ends of a link share. Every other OTFS block names this one's ID as its \
  Format. Give a radio or a Throttle the rate otfs_format_0.sample_rate.

  Start with the profile mobile, or pluto for a PlutoSDR or an RTL-SDR.

  Built-in profiles:
  mobile: the default, for trains, cars and aircraft.
  pluto: slow enough for a PlutoSDR's USB link.
  mimo: two transmit antennas.
  wideband, broadband: twice and eight times the rate of mobile.
  leo: narrowband, for a low-orbit pass.
  embedded: the classic pilot inside a guard.
  wang, ouchikh, ito, chen, mehrotra, mehrotra-2x2: the published receivers' frames.

  Custom values:
  Set them in the Frame, Limits and Pilot tabs. They start as those of mobile. The guard must \
  cover the delay spread. None leaves a pilot option to the pattern. A format that cannot work \
  is refused with the reason.

  The format cannot change while the flowgraph runs.

file_format: 1
