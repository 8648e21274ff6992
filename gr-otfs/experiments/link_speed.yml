# Not in the thesis. Both presets carry 400 bytes a frame with QPSK and LDPC at rate 1/2. Their
# grids stay as they are at every speed: otfs_vs_ofdm fits them to the channel.
version: 1
title: "Packets on EVA at 4 GHz, Es/N0 = 8.5 dB"
method: delivery
settings:
  kind: link
  es_n0_db: 8.5
  cfo_hz: 96e3
  clock_offset_ppm: 40
  channel: {name: fading, profile: eva, carrier_hz: 4e9}
  sweep:
    channel.speed_kmh: [3, 120, 250, 500, 750, 1000]
  stop: {frame_errors: 300, max_frames: 5000}
  sweeps:
    otfs:
      link: vehicular
      curves:
        - {label: "OTFS, the whole link"}
    ofdm:
      link: vehicular_ofdm
      curves:
        - {label: "OFDM 31.3 kHz, LMMSE"}
        - {label: "OFDM 31.3 kHz, one tap", link: {detector: one_tap}}
quick:
  stop: {frame_errors: 100, max_frames: 1000}
