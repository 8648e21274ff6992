id: otfs_beam_precoder
label: OTFS Beam Precoder
flags: [python]

parameters:
- id: frame
  label: Frame
  dtype: raw
  default: otfs_link_0.frame
  hide: ${ 'part' if frame else 'none' }
- id: antennas
  label: Antennas
  dtype: int
  default: '4'
- id: paths
  label: Paths
  dtype: raw
  default: otfs.isac.ArrayPaths([1], [1], [0.5], [0.3])
- id: allocation
  label: Power Allocation
  dtype: enum
  default: 'equal'
  options: ['equal', 'radar', 'communication']
  option_labels: ['Equal', 'Radar (max-min)', 'Communication']
- id: total_power
  label: Total Power
  dtype: real
  default: '1'
- id: reflections
  label: First Reflections
  dtype: raw
  default: '1'
  hide: ${ 'part' if allocation == 'radar' else 'all' }
- id: user_shares
  label: Users' Shares
  dtype: raw
  default: '1'
  hide: ${ 'part' if allocation == 'communication' else 'all' }
- id: width
  label: Extra Beams
  dtype: int
  default: '0'
- id: precode
  label: Virtual Indices
  dtype: enum
  default: 'True'
  options: ['True', 'False']
  option_labels: ['On', 'Off']
- id: seed
  label: Seed
  dtype: int
  default: '0'
  hide: part

inputs:
- label: frame
  domain: stream
  dtype: complex
- id: angles
  domain: message
  optional: true

outputs:
- label: out
  domain: stream
  dtype: complex
  vlen: ${ antennas }
- id: beams
  domain: message
  optional: true

asserts:
- >-
  ${ isinstance(frame, otfs.Frame)
  # Give the ID of an OTFS Frame block, or that of an OTFS Link followed by .frame. }
- >-
  ${ isinstance(paths, otfs.isac.ArrayPaths)
  # Give otfs.isac.ArrayPaths(gains, delays, dopplers, angles). }
- ${ 2 <= antennas <= 1024 }
- >-
  ${ 0 <= width < antennas and width % 2 == 0
  # Extra Beams must be even, and fewer than Antennas. }
- ${ total_power >= 0 }
- ${ seed >= 0 }

templates:
  imports: from gnuradio import otfs
  make: |-
    otfs.beam_precoder(${frame}, ${antennas}, ${paths}, allocation='${allocation}',
        total_power=${total_power}, reflections=${reflections}, user_shares=${user_shares},
        width=${width}, precode=${precode}, seed=${seed})
  callbacks:
  - set_total_power(${total_power})

documentation: |
  From modulated frames to a vector of beams. Each path gets a copy of the frame, moved to a \
  virtual delay and Doppler, on its own beam and on Extra Beams around it.

  Frame: the ID of an OTFS Frame block, or otfs_link_0.frame.

  Paths: an otfs.isac.ArrayPaths, with angles in radians. Messages from an OTFS Angle Estimator \
  that tracks the same paths move the beams and, with the radar allocation, the power.

  Extra Beams: an even number. To track moving paths, give 2 or more, here and in the estimator.

  Virtual Indices: Off sends every path the same frame.

  The port "beams" gives each frame's powers to an OTFS Beam Sink.

file_format: 1
