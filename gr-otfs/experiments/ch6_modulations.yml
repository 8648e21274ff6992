# MAP detection of 16-QAM over four paths tries 65,536 combinations for each cell, so those two
# curves use the cross-domain detector.
version: 1
title: "Ch. 6: code A with QPSK and 16-QAM"
settings:
  frame: {M: 16, N: 8, prefix: rcp, prefix_len: 3}
  detector: map
  plot: {metric: fer}
  channel: {name: random, max_delay: 3, max_doppler: 5}
  stop: {frame_errors: 500, max_frames: 500000}
  curves:
    - label: "QPSK, P = 2, uncoded"
      modulation: qpsk
      channel: {paths: 2}
      code: none
      sweep: {eb_n0_db: {from: 4, to: 20, step: 4}}
    - label: "QPSK, P = 2, code A"
      modulation: qpsk
      channel: {paths: 2}
      code: {name: conv_a, k: 127}
      sweep: {eb_n0_db: {from: 4, to: 20, step: 4}}
    - label: "QPSK, P = 4, uncoded"
      modulation: qpsk
      channel: {paths: 4}
      code: none
      sweep: {eb_n0_db: {from: 4, to: 16, step: 4}}
    - label: "QPSK, P = 4, code A"
      modulation: qpsk
      channel: {paths: 4}
      code: {name: conv_a, k: 127}
      sweep: {eb_n0_db: {from: 4, to: 16, step: 4}}
    - label: "16-QAM, P = 2, uncoded"
      modulation: 16qam
      channel: {paths: 2}
      code: none
      sweep: {eb_n0_db: {from: 4, to: 24, step: 4}}
    - label: "16-QAM, P = 2, code A"
      modulation: 16qam
      channel: {paths: 2}
      code: {name: conv_a, k: 255}
      sweep: {eb_n0_db: {from: 4, to: 24, step: 4}}
    - label: "16-QAM, P = 4, uncoded"
      modulation: 16qam
      channel: {paths: 4}
      code: none
      detector: cross_domain
      sweep: {eb_n0_db: {from: 4, to: 24, step: 4}}
    - label: "16-QAM, P = 4, code A"
      modulation: 16qam
      channel: {paths: 4}
      code: {name: conv_a, k: 255}
      detector: cross_domain
      sweep: {eb_n0_db: {from: 4, to: 24, step: 4}}
quick:
  stop: {frame_errors: 100, max_frames: 5000}
