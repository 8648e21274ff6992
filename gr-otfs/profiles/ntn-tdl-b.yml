# NTN-TDL-B, for satellites: 3GPP TR 38.811, clause 6.9.2.
version: 1
delay_spread_ns: 100
delays_normalized: [0, 0.7249, 0.741, 5.7392]
powers_db: [0, -1.973, -4.332, -11.914]
