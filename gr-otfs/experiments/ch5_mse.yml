# The thesis's chapter 5: the mean square error on one channel of four paths.
version: 1
title: "Ch. 5: cross-domain detection and its state evolution"
method: state_evolution
settings:
  frame: {M: 64, N: 32, prefix_len: 10}
  channel:
    gains: [-0.27+0.35j, 0.17+0.01j, 0.56-0.33j, 0.31-0.56j]
    delays: [0, 9, 4, 7]
    dopplers: [4.70, -2.26, 1.23, -3.46]
  cases:
    - {modulation: qpsk, es_n0_db: 12}
    - {modulation: 16qam, es_n0_db: 17}
  iterations: 10
  frames: 2000
  plot: mse
quick: {frames: 300}
figures:
  - what: Final MSE, QPSK
    thesis: 1.3e-4
    unit: ""
    read: {case: "QPSK, 12 dB", metric: mse}
  - what: Final MSE, 16-QAM
    thesis: 1.6e-3
    unit: ""
    read: {case: "16QAM, 17 dB", metric: mse}
  - what: Effective SNR, QPSK, iteration 1
    read: {case: "QPSK, 12 dB", metric: effective_snr_db, iteration: 1}
  - what: Effective SNR, QPSK, iteration 2
    read: {case: "QPSK, 12 dB", metric: effective_snr_db, iteration: 2}
  - what: Effective SNR, QPSK, iteration 3
    read: {case: "QPSK, 12 dB", metric: effective_snr_db, iteration: 3}
  - what: Its bound
    read: {case: "QPSK, 12 dB", metric: bound_db}
