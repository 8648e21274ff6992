# Not in the thesis: ch7_precoding on channels whose paths the grid does not resolve. A precoded
# channel is the same for all of them. Every curve has one detector, which takes any Doppler.
version: 1
title: "Ch. 7: where precoding gains, (7, 5) code, P = 8"
settings:
  kind: beams
  frame: {M: 16, N: 8, prefix: rcp, prefix_len: 15}
  modulation: bpsk
  detector: cross_domain
  turbo_iterations: 3
  precoding: false
  channel: {name: random, paths: 8, max_delay: 10, max_doppler: 6}
  code: {name: conv_b, k: 62}
  sweep:
    eb_n0_db: [4, 6, 8, 10]
  stop: {frame_errors: 300, max_frames: 300000}
  curves:
    - {label: Precoded, precoding: true}
    - {label: "The thesis's paths"}
    - {label: Fractional Doppler, channel: {fractional_doppler: true}}
    - label: "The same, on 3 delays"
      channel: {fractional_doppler: true, max_delay: 2, distinct: false}
    - label: "The same, on 1 delay"
      channel: {fractional_doppler: true, max_delay: 0, distinct: false}
      sweep: {eb_n0_db: [4, 6, 8, 10, 12]}
    - label: "3 delays, Doppler within 1 bin"
      channel: {fractional_doppler: true, max_delay: 2, max_doppler: 1, distinct: false}
      sweep: {eb_n0_db: [4, 6, 8, 10, 12]}
quick:
  stop: {frame_errors: 100, max_frames: 40000}
figures:
  - what: Gain of precoding at FER 1e-3, on the thesis's paths
    read: {curve: Precoded, over: "The thesis's paths", metric: fer, level: 1e-3}
  - what: With fractional Dopplers
    read: {curve: Precoded, over: Fractional Doppler, metric: fer, level: 1e-3}
  - what: The same, on 3 shared delays
    read: {curve: Precoded, over: "The same, on 3 delays", metric: fer, level: 1e-3}
  - what: The same, on 1 delay
    read: {curve: Precoded, over: "The same, on 1 delay", metric: fer, level: 1e-3}
  - what: On 3 delays, with Dopplers within 1 bin
    read: {curve: Precoded, over: "3 delays, Doppler within 1 bin", metric: fer, level: 1e-3}
