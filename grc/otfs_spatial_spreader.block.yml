id: otfs_spatial_spreader
label: OTFS Spatial Spreader
flags: [python]

parameters:
- id: antennas
  label: Antennas
  dtype: int
  default: '4'
- id: offset
  label: Offset (beams)
  dtype: real
  default: '0'
- id: ports
  label: Antennas As
  dtype: enum
  default: 'False'
  options: ['False', 'True']
  option_labels: ['One vector', 'A port each']
  hide: part

inputs:
- label: beams
  domain: stream
  dtype: complex
  vlen: ${ antennas }

outputs:
- label: out
  domain: stream
  dtype: complex
  vlen: ${ 1 if str(ports) == 'True' else antennas }
  multiplicity: ${ antennas if str(ports) == 'True' else 1 }

asserts:
- >-
  ${ 2 <= antennas <= (32 if str(ports) == 'True' else 1024)
  # Use 2 to 1024 antennas, or up to 32 with a port each. }
- ${ abs(offset) <= antennas }

templates:
  imports: from gnuradio import otfs
  make: |-
    otfs.spatial_spreader(${antennas}, ${offset}, ports=${ports})

documentation: |
  From beams to antennas, by the unitary inverse DFT across the array.

  Offset: moves every beam toward positive angles.

  Antennas As: a port each suits a multi-channel USRP, and takes up to 32 antennas.

file_format: 1
