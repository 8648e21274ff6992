id: otfs_frame
label: OTFS Frame
flags: [show_id, not_dsp, disable_bypass, python]

parameters:
- id: M
  label: M (delay bins)
  dtype: int
  default: '64'
- id: N
  label: N (Doppler bins)
  dtype: int
  default: '32'
- id: prefix
  label: Prefix
  dtype: enum
  default: rcp
  options: [rcp, rzp, cp, zp]
  option_labels: [Reduced cyclic prefix, Reduced zero padding, Cyclic prefix on each slot, Zero padding on each
      slot]
- id: prefix_len
  label: Prefix Length
  dtype: raw
  default: None
- id: pilot
  label: Pilot
  dtype: enum
  default: none
  options: [none, spread, impulse, superimposed]
- id: pilot_taps
  label: Pilot Taps
  dtype: int
  default: '17'
  hide: ${ 'none' if pilot != 'none' else 'all' }
- id: pilot_first_delay
  label: Pilot First Delay
  dtype: int
  default: '0'
  hide: ${ 'part' if pilot != 'none' else 'all' }
- id: pilot_boost_db
  label: Pilot Boost (dB)
  dtype: real
  default: '0'
  hide: ${ 'part' if pilot != 'none' else 'all' }

value: ${ otfs.Frame(M, N, prefix, prefix_len, None if pilot == 'none' else otfs.Pilot(pilot, pilot_taps, first_delay=pilot_first_delay,
  boost_db=pilot_boost_db)) }

asserts:
- ${ M >= 1 and N >= 1 }
- ${ prefix_len is None or prefix_len >= 0 }

templates:
  imports: from gnuradio import otfs
  var_make: |-
    self.${id} = ${id} = otfs.Frame(
        ${M}, ${N}, '${prefix}', ${prefix_len},
    % if pilot != 'none':
        otfs.Pilot('${pilot}', ${pilot_taps}, first_delay=${pilot_first_delay}, boost_db=${pilot_boost_db}),
    % endif
    )

documentation: |
  A bare delay-Doppler grid, without packets, preamble or pulses. Pilot Inserter, Modulator, \
  Channel Emulator, Demodulator, Channel Estimator and Detector take its ID in place of a link's: \
  type it into their "Link or Frame".

  Prefix Length: the longest delay, in bins, that the frame withstands. None is the longest that \
  the pilot measures, or 0 without a pilot.

  Pilot: "spread" is a Zadoff-Chu sequence along the delay axis, and "impulse" is one cell with a \
  guard. It takes 2*taps - 1 delay rows, and measures delays from First Delay (0 or less) on. \
  "superimposed" takes no rows: it is added to the data, best with a boost of about -6 dB.

file_format: 1
