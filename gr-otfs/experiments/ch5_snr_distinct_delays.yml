# The thesis's chapter 5: the effective SNR approaches the bound of Corollary 5-1.
version: 1
title: "Ch. 5: effective SNR, four paths at different delays"
method: state_evolution
settings:
  frame: {M: 64, N: 32, prefix_len: 10}
  channel:
    gains: [-0.04-0.31j, 0.40-0.11j, -0.43+0.18j, 0.59+0.21j]
    delays: [0, 5, 2, 8]
    dopplers: [-3.08, 3.45, -3.94, -0.72]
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
