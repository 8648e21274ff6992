id: otfs_modulator
label: OTFS Modulator
flags: [python]

parameters:
- id: link
  label: Link or Frame
  dtype: raw
  default: otfs_link_0
  hide: ${ 'part' if link else 'none' }

inputs:
- label: grid
  domain: stream
  dtype: complex

outputs:
- label: frame
  domain: stream
  dtype: complex

asserts:
- >-
  ${ isinstance(link, (otfs.Link, otfs.Frame))
  # Add an OTFS Link or Frame block. If there is one, mend its errors, or type its ID here. }

templates:
  imports: from gnuradio import otfs
  make: otfs.modulator(${link})

documentation: |
  The inverse discrete Zak transform and the prefix: from grids, in which item l + M*k is X[l, \
  k], to frames at the symbol rate.

  Link or Frame: the ID of an OTFS Link or an OTFS Frame block.

file_format: 1
