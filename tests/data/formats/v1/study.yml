version: 1
title: The beams of one path
method: beam_matrix
settings: {antennas: 128, angle_deg: 30}
quick: {antennas: 8}
figures:
  - {what: Transmit beam, thesis: 7, unit: "", read: {value: transmit_beam}}
