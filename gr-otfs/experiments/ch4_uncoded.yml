# A fading channel's BER depends on the number of channels drawn more than on the number of bits,
# so the quick setting takes a small grid.
version: 1
title: "Ch. 4: uncoded BPSK, P = 4"
settings:
  frame: {M: 150, N: 100, prefix: rcp, prefix_len: 10}
  modulation: bpsk
  channel: {name: random, paths: 4, max_delay: 10, max_doppler: 6, profile: exponential, decay: 0.1}
  sweep:
    es_n0_db: [4, 8, 10, 12, 14, 16]
  stop: {frame_errors: 5000, max_frames: 50000}
  curves:
    - {label: "MP, undamped", detector: {name: mp, damping: 1, iterations: 10}}
    - {label: "MP, damped by 0.7", detector: {name: mp, damping: 0.7, iterations: 10}}
    - {label: VB, detector: {name: vb, iterations: 10}}
    - {label: "Hybrid, L = 1", detector: {name: hybrid, map_paths: 1}}
    - {label: "Hybrid, L = 2", detector: {name: hybrid, map_paths: 2}}
    - {label: MAP, detector: map}
    - {label: Matched-filter bound, detector: matched_filter_bound}
quick:
  frame: {M: 30, N: 20}
  stop: {frame_errors: 1000, max_frames: 25000}
figures:
  - what: Es/N0 for BER 1e-4, hybrid with L = 1
    thesis: 14
    read: {curve: "Hybrid, L = 1", metric: ber, level: 1e-4}
  - what: Its gain there over damped MP
    thesis: 6
    read: {curve: "Hybrid, L = 1", over: "MP, damped by 0.7", metric: ber, level: 1e-4}
  - what: Its gain there over VB
    thesis: 4
    read: {curve: "Hybrid, L = 1", over: VB, metric: ber, level: 1e-4}
  - what: "BER at 14 dB: MP, undamped"
    unit: ""
    read: {curve: "MP, undamped", metric: ber, at: 14}
  - what: "BER at 14 dB: MP, damped by 0.7"
    unit: ""
    read: {curve: "MP, damped by 0.7", metric: ber, at: 14}
  - what: "BER at 14 dB: Hybrid, L = 1"
    unit: ""
    read: {curve: "Hybrid, L = 1", metric: ber, at: 14}
  - what: "BER at 14 dB: MAP"
    unit: ""
    read: {curve: "MAP", metric: ber, at: 14}
  - what: "BER at 14 dB: Matched-filter bound"
    unit: ""
    read: {curve: "Matched-filter bound", metric: ber, at: 14}
