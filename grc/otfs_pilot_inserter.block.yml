id: otfs_pilot_inserter
label: OTFS Pilot Inserter
flags: [python]

parameters:
- id: link
  label: Link or Frame
  dtype: raw
  default: otfs_link_0
  hide: ${ 'part' if link else 'none' }

inputs:
- label: cells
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
  make: otfs.pilot_inserter(${link})

documentation: |
  From the symbols of the data cells, delay row after delay row, to grids with the pilot. \
  Without a pilot the symbols are a grid already, and pass unchanged.

  Link or Frame: the ID of an OTFS Link or an OTFS Frame block.

file_format: 1
