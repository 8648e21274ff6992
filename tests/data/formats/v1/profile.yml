version: 1
taps:
  - {delay_ns: 0, power_db: 0, k_linear: 3, los_cosine: -0.5}
  - {delay_ns: 310, power_db: -10}
