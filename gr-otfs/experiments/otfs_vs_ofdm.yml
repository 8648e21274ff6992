# Not in the thesis. Every frame lasts about 4,600 symbols, so none has more time diversity than
# another. The grids are those that did best in a wider search, and the run picks among them.
version: 1
title: "OTFS beside OFDM: whole links on EVA, each at its best grid and MCS"
method: link_leads
settings:
  shared: {channel: eva, cfo_hz: 96e3, clock_offset_ppm: 40}
  receivers:
    OTFS: {detector: cross_domain, detector_options: {iterations: 5}}
    OFDM, ICI-aware: {waveform: ofdm, detector: cross_domain, detector_options: {iterations: 3}}
    OFDM, one tap: {waveform: ofdm, detector: one_tap}
  mcs: [qpsk 1/4, qpsk 1/2, qpsk 3/4, 16qam 1/2, 16qam 2/3, 16qam 5/6, 64qam 1/2, 64qam 2/3,
    64qam 5/6, 256qam 2/3, 256qam 3/4, 256qam 5/6]
  loss: 0.1
  packets: {scan: 40, choose: 160, measure: 1200, throughput: 160}
  efficiencies: [0.5, 1, 1.5, 2, 2.5, 3, 4]
  snr_db: [0, 3, 6, 9, 12, 15, 18, 21, 24, 27, 30]
  cases:
    - channel: {speed_kmh: 3, carrier_hz: 4e9}
      otfs:
        - {M: 512, N: 9}
        - {M: 768, N: 6, pilot_boost_db: 3}
        - {M: 1152, N: 4, pilot_boost_db: 3}
        - {M: 1152, N: 4, pilot_taps: 25}
      ofdm:
        - {M: 272, N: 16, prefix_len: 16, pilot_period: 4, pilot_boost_db: 3}
        - {M: 256, N: 18, prefix_len: 12, pilot_period: 2}
        - {M: 752, N: 6, prefix_len: 16, pilot_boost_db: 3}
        - {M: 744, N: 6, prefix_len: 24, pilot_taps: 25, pilot_boost_db: 3}
    - channel: {speed_kmh: 120, carrier_hz: 4e9}
      otfs:
        - {M: 512, N: 9}
        - {M: 768, N: 6, pilot_boost_db: 3}
        - {M: 512, N: 9, pilot_taps: 21}
        - {M: 768, N: 6, pilot_taps: 25}
      ofdm:
        - {M: 160, N: 28, prefix_len: 12, pilot_period: 7, pilot_taps: 21, pilot_boost_db: 3}
        - {M: 256, N: 18, prefix_len: 12, pilot_period: 2}
        - {M: 368, N: 12, prefix_len: 16, pilot_period: 2, pilot_boost_db: 3}
        - {M: 752, N: 6, prefix_len: 16, pilot_boost_db: 3}
        - {M: 744, N: 6, prefix_len: 24, pilot_taps: 25, pilot_boost_db: 3}
    - channel: {speed_kmh: 500, carrier_hz: 4e9}
      otfs:
        - {M: 384, N: 12}
        - {M: 512, N: 9}
        - {M: 512, N: 9, pilot_boost_db: 3}
        - {M: 384, N: 12, pilot_taps: 21}
        - {M: 384, N: 12, pilot_taps: 25}
      ofdm:
        - {M: 96, N: 42, prefix_len: 16, pilot_period: 3, pilot_boost_db: 3}
        - {M: 128, N: 32, prefix_len: 12, pilot_period: 2}
        - {M: 128, N: 33, prefix_len: 8, pilot_period: 3, pilot_taps: 21, pilot_boost_db: 3}
        - {M: 192, N: 22, prefix_len: 16, pilot_period: 2, pilot_boost_db: 3}
        - {M: 192, N: 22, prefix_len: 12, pilot_period: 2, pilot_taps: 21, pilot_boost_db: 3}
        - {M: 256, N: 17, prefix_len: 12}
        - {M: 368, N: 12, prefix_len: 16, pilot_boost_db: 3}
    - channel: {speed_kmh: 250, carrier_hz: 28e9}
      otfs:
        - {M: 192, N: 24}
        - {M: 208, N: 22}
        - {M: 232, N: 20, pilot_boost_db: -2}
        - {M: 192, N: 24, pilot_taps: 21}
        - {M: 208, N: 22, pilot_taps: 21}
      ofdm:
        - {M: 28, N: 120, prefix_len: 10, pilot_period: 5, pilot_taps: 21}
        - {M: 32, N: 116, prefix_len: 8, pilot_period: 4, pilot_taps: 21}
        - {M: 44, N: 88, prefix_len: 8, pilot_period: 4, pilot_taps: 15}
        - {M: 52, N: 78, prefix_len: 8, pilot_period: 3, pilot_taps: 21}
        - {M: 56, N: 69, prefix_len: 10, pilot_period: 3, pilot_taps: 25}
        - {M: 64, N: 60, prefix_len: 12, pilot_period: 2}
        - {M: 80, N: 50, prefix_len: 12, pilot_period: 2, pilot_boost_db: 3}
        - {M: 80, N: 50, prefix_len: 12, pilot_period: 2, pilot_taps: 21}
        - {M: 128, N: 33, prefix_len: 12}
        - {M: 160, N: 27, prefix_len: 8}
        - {M: 192, N: 23, prefix_len: 12, pilot_boost_db: 3}
    - channel: {speed_kmh: 500, carrier_hz: 28e9}
      otfs:
        - {M: 112, N: 41}
        - {M: 120, N: 38, pilot_boost_db: -2}
        - {M: 112, N: 41, pilot_taps: 15, pilot_boost_db: -2}
        - {M: 104, N: 44, pilot_taps: 19}
      ofdm:
        - {M: 28, N: 135, prefix_len: 6, pilot_period: 3, pilot_taps: 13}
        - {M: 28, N: 129, prefix_len: 8, pilot_period: 3, pilot_taps: 17}
        - {M: 44, N: 88, prefix_len: 8, pilot_period: 2}
        - {M: 44, N: 88, prefix_len: 8, pilot_period: 2, pilot_taps: 21}
        - {M: 64, N: 64, prefix_len: 8}
        - {M: 80, N: 52, prefix_len: 8}
        - {M: 96, N: 44, prefix_len: 8}
quick:
  # OTFS does best at high code rates and OFDM at low ones, so a shorter list would favour one.
  mcs: [qpsk 1/2, qpsk 3/4, 16qam 1/2, 16qam 5/6, 64qam 1/2, 64qam 2/3]
  packets: {scan: 20, choose: 40, measure: 160, throughput: 40}
  efficiencies: [1, 1.5, 2]
  snr_db: [3, 9, 15, 21]
  cases:
    - channel: {speed_kmh: 500, carrier_hz: 4e9}
      otfs:
        - {M: 384, N: 12}
      ofdm:
        - {M: 128, N: 32, prefix_len: 12, pilot_period: 2}
        - {M: 256, N: 17, prefix_len: 12}
    - channel: {speed_kmh: 500, carrier_hz: 28e9}
      otfs:
        - {M: 120, N: 38, pilot_boost_db: -2}
      ofdm:
        - {M: 28, N: 135, prefix_len: 6, pilot_period: 3, pilot_taps: 13}
        - {M: 96, N: 44, prefix_len: 8}
figures:
  - what: Lead over ICI-aware OFDM at 1 bit a symbol period, 500 km/h and 4 GHz
    read: {over: "OFDM, ICI-aware", case: "500 km/h, 4 GHz", efficiency: 1}
  - what: The same at 28 GHz
    read: {over: "OFDM, ICI-aware", case: "500 km/h, 28 GHz", efficiency: 1}
  - what: Lead over one-tap OFDM at 1 bit, 500 km/h and 28 GHz
    read: {over: "OFDM, one tap", case: "500 km/h, 28 GHz", efficiency: 1}
