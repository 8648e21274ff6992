id: otfs_range_doppler
label: OTFS Range-Doppler Map
flags: [python]

parameters:
- id: link
  label: Link
  dtype: raw
  default: otfs_link_0
  hide: ${ 'part' if link else 'none' }
- id: carrier_hz
  label: Carrier (Hz)
  dtype: real
  default: 24e9
- id: max_range_m
  label: Largest Range (m)
  dtype: real
  default: '1600'
- id: remove_clutter
  label: Remove Clutter
  dtype: bool
  default: 'True'
  options: ['True', 'False']
  option_labels: ['Yes', 'No']

inputs:
- label: sent
  domain: stream
  dtype: complex
- label: echo
  domain: stream
  dtype: complex

outputs:
- id: map
  domain: message

asserts:
- >-
  ${ isinstance(link, otfs.Link)
  # Add an OTFS Link block. If there is one, mend its errors, or type its ID here. }
- ${ 1e3 <= carrier_hz <= 1e13 }
- >-
  ${ link is None or 0 <= max_range_m <= link.M * 299792458 / (2 * link.symbol_rate_hz)
  # Largest Range must lie within the M range bins of the link. }

templates:
  imports: from gnuradio import otfs
  make: otfs.range_doppler(${link}, ${carrier_hz}, max_range_m=${max_range_m}, remove_clutter=${remove_clutter})
  callbacks:
  - set_carrier_hz(${carrier_hz})

documentation: |
  A map of power over range and speed, for each sent frame and its echo. Both streams are frames \
  at the symbol rate, as an OTFS Echo Aligner gives them.

  Link: the ID of an OTFS Link block.

  Carrier: turns Doppler shifts into speeds, so give the radio's or the Radar Scene's.

  Remove Clutter: takes away the direct path and all else that stands still.

file_format: 1
