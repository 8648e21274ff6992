# The thesis's chapter 5: the bound of Corollary 5-1 also holds when paths share a delay.
version: 1
title: "Ch. 5: effective SNR, two of four paths at one delay"
method: state_evolution
settings:
  frame: {M: 64, N: 32, prefix_len: 10}
  channel:
    gains: [-0.21+0.27j, 0.17+0.01j, 0.22-0.66j, 0.31-0.46j]
    delays: [0, 0, 4, 7]
    dopplers: [-3.28, 4.45, -1.94, -0.23]
  cases:
    - {modulation: qpsk, es_n0_db: 14}
    - {modulation: 16qam, es_n0_db: 17}
  iterations: 10
  frames: 2000
  plot: effective_snr_db
quick: {frames: 300}
figures:
  - what: Final effective SNR, QPSK
    read: {case: "QPSK, 14 dB", metric: effective_snr_db}
  - what: Its state evolution
    read: {case: "QPSK, 14 dB", metric: effective_snr_db, of: predicted}
  - what: Its bound
    read: {case: "QPSK, 14 dB", metric: bound_db}
  - what: Final effective SNR, 16-QAM
    read: {case: "16QAM, 17 dB", metric: effective_snr_db}
  - what: Its state evolution
    read: {case: "16QAM, 17 dB", metric: effective_snr_db, of: predicted}
  - what: Its bound
    read: {case: "16QAM, 17 dB", metric: bound_db}
