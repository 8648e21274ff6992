id: otfs_array_channel
label: OTFS Array Channel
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
- id: users
  label: Users
  dtype: int
  default: '1'
  hide: part
- id: reflections
  label: Reflections
  dtype: raw
  default: '1'
- id: motion
  label: Motion
  dtype: raw
  default: None
  hide: part
- id: noise_var
  label: Users' Noise
  dtype: real
  default: '0'
- id: echo_noise_var
  label: Echo's Noise
  dtype: real
  default: '0'
- id: ports
  label: Antennas As
  dtype: enum
  default: 'False'
  options: ['False', 'True']
  option_labels: ['One vector', 'A port each']
  hide: part
- id: seed
  label: Seed
  dtype: int
  default: '0'
  hide: part

inputs:
- label: in
  domain: stream
  dtype: complex
  vlen: ${ 1 if str(ports) == 'True' else antennas }
  multiplicity: ${ antennas if str(ports) == 'True' else 1 }

outputs:
- label: echo
  domain: stream
  dtype: complex
  vlen: ${ 1 if str(ports) == 'True' else antennas }
  multiplicity: ${ antennas if str(ports) == 'True' else 1 }
- label: user
  domain: stream
  dtype: complex
  multiplicity: ${ users }
- id: truth
  domain: message
  optional: true

asserts:
- >-
  ${ 2 <= antennas <= (32 if str(ports) == 'True' else 1024)
  # Use 2 to 1024 antennas, or up to 32 with a port each. }
- >-
  ${ isinstance(frame, otfs.Frame)
  # Give the ID of an OTFS Frame block, or that of an OTFS Link followed by .frame. }
- >-
  ${ isinstance(paths, otfs.isac.ArrayPaths)
  # Give otfs.isac.ArrayPaths(gains, delays, dopplers, angles). }
- >-
  ${ users == paths.angles.size // paths.angles.shape[-1]
  # Users must be the number of rows in Paths. }
- ${ seed >= 0 }
- ${ noise_var >= 0 and echo_noise_var >= 0 }
- ${ motion is None or callable(motion) }

templates:
  imports: from gnuradio import otfs
  make: |-
    otfs.array_channel(${frame}, ${antennas}, ${paths}, reflections=${reflections},
        motion=${motion}, noise_var=${noise_var}, echo_noise_var=${echo_noise_var},
        ports=${ports}, seed=${seed})
  callbacks:
  - set_noise_var(${noise_var})
  - set_echo_noise_var(${echo_noise_var})

documentation: |
  From a linear array's frames to their echo at the array, and to what each user's antenna \
  receives. Both noises are variances of one complex sample.

  Frame: the ID of an OTFS Frame block, or otfs_link_0.frame.

  Paths: an otfs.isac.ArrayPaths of shape (users, paths). The echo has twice their delays and \
  Dopplers, and Reflections as its gains.

  Motion: None, or a function from the frame's number to radians that are added to the angles, \
  such as lambda n: 0.001 * n.

file_format: 1
