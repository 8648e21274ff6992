# The thesis's chapter 4 gives orders of growth. The times depend on the processor.
version: 1
title: "Ch. 4: complexity of the MAP and hybrid detectors"
method: complexity
settings:
  frame: {M: 32, N: 16, prefix_len: 10}
  modulation: qpsk
  paths: [3, 4, 5, 6]
  map_paths: [1, 2]
  frames: 50
quick: {frames: 10}
figures:
  - what: MAP, growth from five paths to six
    thesis: 4
    unit: ""
    read: {detector: map}
  - what: Hybrid with L=1, the same
    thesis: 1.2
    unit: ""
    read: {detector: "hybrid, L=1"}
  - what: Hybrid with L=2, the same
    thesis: 1.14
    unit: ""
    read: {detector: "hybrid, L=2"}
