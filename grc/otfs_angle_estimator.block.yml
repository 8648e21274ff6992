id: otfs_angle_estimator
label: OTFS Angle Estimator
flags: [python]

parameters:
- id: antennas
  label: Antennas
  dtype: int
  default: '4'
- id: samples
  label: Samples
  dtype: int
  default: '512'
- id: count
  label: Sources
  dtype: raw
  default: None
  hide: part
- id: track
  label: Track From
  dtype: raw
  default: None
- id: width
  label: Extra Beams
  dtype: int
  default: '2'
- id: reference
  label: Input of What Was Sent
  dtype: enum
  default: 'False'
  options: ['False', 'True']
  option_labels: ['Hidden', 'Shown']
  hide: part
- id: ports
  label: Antennas As
  dtype: enum
  default: 'False'
  options: ['False', 'True']
  option_labels: ['One vector', 'A port each']
  hide: part

inputs:
- label: in
  domain: stream
  dtype: complex
  vlen: ${ 1 if str(ports) == 'True' else antennas }
  multiplicity: ${ (antennas if str(ports) == 'True' else 1) * (2 if str(reference) == 'True' else 1) }

outputs:
- id: angles
  domain: message
  optional: true

asserts:
- >-
  ${ 2 <= antennas <= (32 if str(ports) == 'True' else 1024)
  # Use 2 to 1024 antennas, or up to 32 with a port each. }
- ${ samples > 0 }
- >-
  ${ count is None or track is None
  # Give Sources or Track From, and leave the other None. }
- ${ count is None or 0 <= count < antennas }
- >-
  ${ track is None or (0 <= width < antennas and width % 2 == 0)
  # Extra Beams must be even, and fewer than Antennas. }

templates:
  imports: from gnuradio import otfs
  make: |-
    otfs.angle_estimator(${antennas}, ${samples}, ${count}, track=${track}, width=${width},
        reference=${reference}, ports=${ports})

documentation: |
  Angles between the beams, in radians, from each run of Samples items of a linear array.

  Sources: how many angles to give. None finds the number.

  Track From: in place of Sources, the paths' first angles. Each is followed within Extra Beams / \
  2 + 1 beams, and keeps its place in the message.

  With the input of what the array sent, which follows the echo's ports, messages also hold each \
  path's reflection, which an OTFS Beam Precoder's radar allocation needs.

file_format: 1
