# The thesis's chapter 7. Equal power is its allocation for communication.
version: 1
title: "Ch. 7: miss detection, 128 antennas, K users with P paths"
method: miss_detection
settings:
  antennas: 128
  samples: 512
  cases: [{users: 4, paths: 2}, {users: 2, paths: 1}]
  radar_snr_db: [-5, 0, 5, 10, 15, 20, 25, 30, 35]
  frames: 1000000
quick: {frames: 100000}
figures:
  - what: Gain of the radar's allocation at 1e-2, K=4, P=2
    read: {case: "K=4, P=2", level: 1.0e-2}
  - what: The same, K=2, P=1
    read: {case: "K=2, P=1", level: 1.0e-2}
