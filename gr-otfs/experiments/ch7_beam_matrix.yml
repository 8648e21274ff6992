# The thesis's chapter 7: one path's radar channel. Nothing is random, so there is one setting.
version: 1
title: "Ch. 7: the radar's channel, 128 antennas, 45 degrees"
method: beam_matrix
settings: {antennas: 128, angle_deg: 45}
figures:
  - {what: "Transmit beam, from 1", thesis: 84, unit: "", read: {value: transmit_beam}}
  - {what: "Receive beam, from 1", thesis: 46, unit: "", read: {value: receive_beam}}
