# Not in the thesis: independent Gaussian sources between the beams.
version: 1
title: "Angles of three sources, 128 antennas, 512 samples"
method: angle_accuracy
settings:
  antennas: 128
  samples: 512
  sources: 3
  snr_db: [-30, -28, -26, -24, -20, -14, -7, 0, 10]
  frames: 500
quick: {frames: 100}
figures:
  - {what: "RMS error at -14 dB, beams", unit: "", read: {at: -14}}
  - {what: Its bound, unit: "", read: {at: -14, metric: bound}}
