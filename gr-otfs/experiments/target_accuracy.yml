# Not in the thesis: three targets between the bins, with ideal delays.
version: 1
title: "Delays and Dopplers of three targets, 64 x 32 QPSK"
method: target_accuracy
settings:
  frame: {M: 64, N: 32}
  levels_db: [10, 0, -6]
  snr_db: [-15, -12, -9, 0, 10, 20]
  frames: 200
quick: {frames: 40}
figures:
  - {what: "RMS error in delay at +10, 0 and -6 dB, bins", unit: "", read: {at: 0, metric: delay}}
  - {what: In Doppler, unit: "", read: {at: 0, metric: doppler}}
  - {what: Their bound, unit: "", read: {at: 0, metric: bound}}
