# The thesis's chapter 7: four users with two paths each. Its SNR is 5 dB; 20 dB is ours.
version: 1
title: "Ch. 7: the echo in each beam, 4 users with 2 paths"
method: beam_tracking
settings:
  frame: {M: 32, N: 16}
  antennas: 128
  channel: {paths: 8, max_delay: 10, max_doppler: 6}
  widths: [0, 2, 4]
  radar_snr_db: [5, 20]
  frames: 2000
quick: {frames: 300}
figures:
  - {what: The echo's loss with width 4, thesis: 6.99, read: {width: 4}}
