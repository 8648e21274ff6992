# Not in the thesis. OFDM has the link's symbol rate, modulation, code, rate and share of pilots
# (33 in 256). It is given ideal timing and carrier and the largest Doppler, and has no header to
# lose. The link must find all of these for itself.
version: 1
title: "Packets on EVA at 4 GHz, Es/N0 = 8.5 dB"
method: delivery
settings:
  es_n0_db: 8.5
  channel: {name: fading, profile: eva, carrier_hz: 4e9}
  sweep:
    channel.speed_kmh: [3, 120, 250, 500, 750, 1000]
  stop: {frame_errors: 300, max_frames: 50000}
  sweeps:
    otfs:
      kind: link
      link: vehicular
      cfo_hz: 96e3
      clock_offset_ppm: 40
      curves:
        - {label: "OTFS, the whole link"}
    ofdm:
      waveform: ofdm
      frame: {M: 256, N: 16, prefix_len: 16, pilots: 33}
      modulation: qpsk
      code: {name: ldpc, rate: 1/2}
      estimator: wiener
      curves:
        - {label: "OFDM 15.6 kHz, one tap", detector: one_tap}
        - {label: "OFDM 15.6 kHz, LMMSE", detector: lmmse, turbo_iterations: 3}
        - label: OFDM 31.3 kHz, one tap
          frame: {M: 128, N: 32, prefix_len: 15, pilots: 17}
          detector: one_tap
        - label: OFDM 31.3 kHz, LMMSE
          frame: {M: 128, N: 32, prefix_len: 15, pilots: 17}
          detector: lmmse
          turbo_iterations: 3
quick:
  stop: {frame_errors: 100, max_frames: 1000}
  sweeps:
    ofdm: {stop: {max_frames: 500}}
