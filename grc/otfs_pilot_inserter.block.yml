id: otfs_pilot_inserter
label: OTFS Pilot Inserter
flags: [python]

parameters:
- id: link
  label: Link or Frame
  dtype: raw
  default: link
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
  # Add an OTFS Link or Frame block and change its ID to link. If there is one, mend its errors. }

templates:
  imports: from gnuradio import otfs
  make: otfs.pilot_inserter(${link})

documentation: |
  From the symbols of the data cells, delay row after delay row, to grids with the pilot.

  Link or Frame: the ID of an OTFS Link or an OTFS Frame block.

file_format: 1
