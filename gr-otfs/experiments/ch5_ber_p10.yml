version: 1
title: "Ch. 5: uncoded QPSK, P = 10, fractional Dopplers"
settings:
  frame: {M: 64, N: 32, prefix: rcp, prefix_len: 10}
  modulation: qpsk
  channel: {name: random, paths: 10, max_delay: 10, max_doppler: 5, fractional_doppler: true}
  sweep:
    es_n0_db: {from: 6, to: 16, step: 2}
  stop: {frame_errors: 10000, max_frames: 20000}
  curves:
    - {label: LMMSE, detector: lmmse}
    - {label: MP, detector: mp}
    - {label: "Cross-domain, 1 iteration", detector: {name: cross_domain, iterations: 1}}
    - {label: "Cross-domain, 2 iterations", detector: {name: cross_domain, iterations: 2}}
    - {label: "Cross-domain, 5 iterations", detector: {name: cross_domain, iterations: 5}}
    - {label: Matched-filter bound, detector: matched_filter_bound}
quick:
  stop: {max_frames: 2000}
  curves:
    - {label: LMMSE, detector: lmmse}
    - {label: MP, detector: mp, stop: {max_frames: 200}}
    - {label: "Cross-domain, 1 iteration", detector: {name: cross_domain, iterations: 1}}
    - {label: "Cross-domain, 2 iterations", detector: {name: cross_domain, iterations: 2}}
    - {label: "Cross-domain, 5 iterations", detector: {name: cross_domain, iterations: 5}}
    - {label: Matched-filter bound, detector: matched_filter_bound}
figures:
  - what: Gain over LMMSE at BER 1e-3, 2 iterations
    thesis: 3.2
    read: {curve: "Cross-domain, 2 iterations", over: LMMSE, metric: ber, level: 1e-3}
  - what: Gain over LMMSE at BER 1e-3, 5 iterations
    thesis: 4.1
    read: {curve: "Cross-domain, 5 iterations", over: LMMSE, metric: ber, level: 1e-3}
  - what: "BER at 12 dB: Cross-domain, 1 iteration"
    unit: ""
    read: {curve: "Cross-domain, 1 iteration", metric: ber, at: 12}
  - what: "BER at 12 dB: Cross-domain, 2 iterations"
    unit: ""
    read: {curve: "Cross-domain, 2 iterations", metric: ber, at: 12}
  - what: "BER at 12 dB: Cross-domain, 5 iterations"
    unit: ""
    read: {curve: "Cross-domain, 5 iterations", metric: ber, at: 12}
  - what: "BER at 12 dB: Matched-filter bound"
    unit: ""
    read: {curve: "Matched-filter bound", metric: ber, at: 12}
