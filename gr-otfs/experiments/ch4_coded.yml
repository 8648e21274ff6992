version: 1
title: "Ch. 4: (7, 5) code, two turbo iterations, P = 4"
settings:
  frame: {M: 150, N: 100, prefix: rcp, prefix_len: 10}
  modulation: bpsk
  channel: {name: random, paths: 4, max_delay: 10, max_doppler: 6, profile: exponential, decay: 0.1}
  code: {name: rsc75, k: 7498}
  turbo_iterations: 2
  sweep:
    eb_n0_db: {from: 4, to: 14, step: 2}
  stop: {frame_errors: 200, max_frames: 50000}
  curves:
    - {label: "MP, undamped", detector: {name: mp, damping: 1, iterations: 10}}
    - {label: "MP, damped by 0.7", detector: {name: mp, damping: 0.7, iterations: 10}}
    - {label: "Hybrid, L = 1", detector: {name: hybrid, map_paths: 1}}
    - {label: "Hybrid, L = 2", detector: {name: hybrid, map_paths: 2}}
    - {label: MAP, detector: map}
quick:
  frame: {M: 30, N: 20}
  code: {k: 298}
  sweep:
    eb_n0_db: {to: 12}
  stop: {frame_errors: 100, max_frames: 10000}
figures:
  - what: Gain of MAP over hybrid with L = 1 at FER 1e-2
    read: {curve: MAP, over: "Hybrid, L = 1", metric: fer, level: 1e-2}
  - what: Gain of MAP over damped MP at FER 1e-2
    read: {curve: MAP, over: "MP, damped by 0.7", metric: fer, level: 1e-2}
