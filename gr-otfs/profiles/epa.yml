# Extended Pedestrian A: 3GPP TS 36.104, annex B.
version: 1
delays_ns: [0, 30, 70, 90, 110, 190, 410]
powers_db: [0, -1, -2, -3, -8, -17.2, -20.8]
