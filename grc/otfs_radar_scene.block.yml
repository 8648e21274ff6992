id: otfs_radar_scene
label: OTFS Radar Scene
flags: [python]

parameters:
- id: link
  label: Link
  dtype: raw
  default: otfs_link_0
  hide: ${ 'part' if link else 'none' }
- id: targets
  label: Targets
  dtype: raw
  default: '[(300, -30, -25), (620, 55, -28), (1050, -70, -30)]'
- id: clutter
  label: Clutter
  dtype: raw
  default: '[(180, 0, -20), (800, 0, -22)]'
  hide: part
- id: direct_path_db
  label: Direct Path (dB)
  dtype: raw
  default: '0'
  hide: part
- id: max_range_m
  label: Turn Back At (m)
  dtype: raw
  default: '1500'
  hide: part
- id: carrier_hz
  label: Carrier (Hz)
  dtype: real
  default: 24e9
- id: es_n0_db
  label: Es/N0 (dB)
  dtype: real
  default: '30'
- id: time_scale
  label: Time Scale
  dtype: real
  default: '1'
- id: seed
  label: Seed
  dtype: int
  default: '0'
  hide: part

inputs:
- label: sent
  domain: stream
  dtype: complex
  # Always false. GRC shows what this raises, and hides what an assert raises.
  optional: ${ not otfs.isac.Scene(targets, clutter, direct_path_db=direct_path_db, max_range_m=max_range_m) }

outputs:
- label: echo
  domain: stream
  dtype: complex

asserts:
- >-
  ${ isinstance(link, otfs.Link)
  # Add an OTFS Link block. If there is one, mend its errors, or type its ID here. }
- ${ otfs.isac.Scene(targets, clutter, direct_path_db=direct_path_db, max_range_m=max_range_m) }
- ${ 1e3 <= carrier_hz <= 1e13 }
- ${ 1e-3 <= time_scale <= 1e3 }
- ${ seed >= 0 }
- ${ -200 <= es_n0_db <= 300 or es_n0_db == float('inf') }

templates:
  imports: from gnuradio import otfs
  make: |-
    otfs.radar_scene(
        ${link},
        otfs.isac.Scene(${targets}, ${clutter}, direct_path_db=${direct_path_db}, max_range_m=${max_range_m}),
        ${carrier_hz}, es_n0_db=${es_n0_db}, time_scale=${time_scale}, seed=${seed})
  callbacks:
  - set_es_n0_db(${es_n0_db})

documentation: |
  What an antenna beside the transmitter hears: the direct path, clutter, moving targets and \
  noise.

  Link: the ID of an OTFS Link block.

  Targets, Clutter: a list of (range in m, speed in m/s, gain in dB). A positive speed \
  approaches, and clutter has speed 0.

  Direct Path: its gain. None leaves it out.

  Turn Back At: the range at which a receding target turns round. None lets it go.

  Es/N0: for a path of gain 0 dB.

  Time Scale: ranges change this many times faster than the samples pass, at the same Doppler \
  shifts. It makes up for the pauses between bursts, in which no samples pass.

file_format: 1
