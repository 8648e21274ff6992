# The thesis does not say whether two paths may share a bin, so both cases are here. The bound
# cancels all interference between symbols, on the precoded channel.
version: 1
title: "Ch. 7: precoding with the (7, 5) code, P = 8"
settings:
  kind: beams
  frame: {M: 16, N: 8, prefix: rcp, prefix_len: 15}
  modulation: bpsk
  detector: map
  channel: {name: random, paths: 8, max_delay: 10, max_doppler: 6}
  code: {name: conv_b, k: 62}
  sweep:
    eb_n0_db: [4, 6, 8, 9, 10, 11]
  stop: {frame_errors: 300, max_frames: 2000000}
  curves:
    - {label: Precoded}
    - {label: Not precoded, precoding: false}
    - {label: "Not precoded, paths may share a bin", precoding: false, channel: {distinct: false}}
    - {label: Matched-filter bound, detector: matched_filter_bound}
quick:
  sweep:
    eb_n0_db: [4, 6, 8, 10, 11]
  stop: {frame_errors: 100, max_frames: 150000}
figures:
  - what: Gain of precoding at FER 4e-4
    thesis: 1.7
    read: {curve: Precoded, over: Not precoded, metric: fer, level: 4e-4}
  - what: The same, where paths may share a bin
    thesis: 1.7
    read: {curve: Precoded, over: "Not precoded, paths may share a bin", metric: fer, level: 4e-4}
  - what: Gain of the matched-filter bound over no precoding
    read: {curve: Matched-filter bound, over: Not precoded, metric: fer, level: 4e-4}
