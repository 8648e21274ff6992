# Extended Vehicular A: 3GPP TS 36.104, annex B.
version: 1
delays_ns: [0, 30, 150, 310, 370, 710, 1090, 1730, 2510]
powers_db: [0, -1.5, -1.4, -3.6, -0.6, -9.1, -7, -12, -16.9]
