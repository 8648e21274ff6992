id: otfs_demodulator
label: OTFS Demodulator
flags: [python]

parameters:
- id: link
  label: Link or Frame
  dtype: raw
  default: otfs_link_0
  hide: ${ 'part' if link else 'none' }

inputs:
- label: frame
  domain: stream
  dtype: complex

outputs:
- label: grid
  domain: stream
  dtype: complex

asserts:
- >-
  ${ isinstance(link, (otfs.Link, otfs.Frame))
  # Add an OTFS Link or Frame block. If there is one, mend its errors, or type its ID here. }

templates:
  imports: from gnuradio import otfs
  make: otfs.demodulator(${link})

documentation: |
  The discrete Zak transform: from frames with their prefix to grids, in which item l + M*k is \
  Y[l, k].

  Link or Frame: the ID of an OTFS Link or an OTFS Frame block.

file_format: 1
