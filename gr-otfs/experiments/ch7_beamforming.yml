# The thesis's text gives neither the users nor the antennas of this figure: these are ours.
# OFDM has no precoder, so one curve of OTFS goes without it too.
version: 1
title: "Ch. 7: spatial spreading and beamforming, code A, P = 4"
settings:
  kind: beams
  frame: {M: 32, N: 16, prefix: rcp, prefix_len: 31}
  modulation: bpsk
  detector: map
  channel: {name: random, paths: 4, max_delay: 10, max_doppler: 6}
  code: conv_a
  turbo_iterations: 3
  users: 2
  sweep:
    eb_n0_db: {from: 6, to: 18, step: 3}
  stop: {frame_errors: 1500, max_frames: 100000}
  curves:
    - {label: "OTFS, separate beams"}
    - {label: "SS-OTFS, 32", beams: spread, antennas: 32}
    - {label: "SS-OTFS, 128", beams: spread}
    - {label: "SS-OTFS, 128, 5° apart", beams: spread, separation_deg: 5}
    - {label: "BF-OTFS, 32", beams: steered, antennas: 32}
    - {label: "BF-OTFS, 128", beams: steered}
    - {label: "BF-OTFS, 128, 5° apart", beams: steered, separation_deg: 5}
    - {label: "The same, not precoded", beams: steered, separation_deg: 5, precoding: false}
    - label: OFDM, separate beams
      waveform: ofdm
      frame: {prefix_len: 10}
      precoding: false
      detector: lmmse
    - label: BF-OFDM, 32
      beams: steered
      antennas: 32
      waveform: ofdm
      frame: {prefix_len: 10}
      precoding: false
      detector: lmmse
    - label: BF-OFDM, 128
      beams: steered
      waveform: ofdm
      frame: {prefix_len: 10}
      precoding: false
      detector: lmmse
    - label: BF-OFDM, 128, 5° apart
      beams: steered
      separation_deg: 5
      waveform: ofdm
      frame: {prefix_len: 10}
      precoding: false
      detector: lmmse
quick:
  stop: {frame_errors: 60, max_frames: 1500}
figures:
  - what: Gain of SS-OTFS over BF-OTFS at FER 1e-1, 128 antennas, 5° apart
    read: {curve: "SS-OTFS, 128, 5° apart", over: "BF-OTFS, 128, 5° apart", metric: fer, level: 0.1}
  - what: The same over BF-OFDM
    read: {curve: "SS-OTFS, 128, 5° apart", over: "BF-OFDM, 128, 5° apart", metric: fer, level: 0.1}
  - what: The same over separate beams
    read: {curve: "SS-OTFS, 128, 5° apart", over: "OTFS, separate beams", metric: fer, level: 0.1}
  - what: Gain of SS-OTFS over BF-OTFS at FER 1e-2
    read: {curve: "SS-OTFS, 128, 5° apart", over: "BF-OTFS, 128, 5° apart", metric: fer, level: 0.01}
  - what: The same over BF-OFDM
    read: {curve: "SS-OTFS, 128, 5° apart", over: "BF-OFDM, 128, 5° apart", metric: fer, level: 0.01}
  - what: Gain of BF-OTFS over BF-OFDM at FER 1e-2
    read: {curve: "BF-OTFS, 128, 5° apart", over: "BF-OFDM, 128, 5° apart", metric: fer, level: 0.01}
  - what: The same, not precoded
    read: {curve: "The same, not precoded", over: "BF-OFDM, 128, 5° apart", metric: fer, level: 0.01}
