# Extended Typical Urban: 3GPP TS 36.104, annex B.
version: 1
delays_ns: [0, 50, 120, 200, 230, 500, 1600, 2300, 5000]
powers_db: [-1, -1, -1, 0, 0, 0, -3, -5, -7]
