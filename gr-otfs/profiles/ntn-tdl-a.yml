# NTN-TDL-A, for satellites: 3GPP TR 38.811, clause 6.9.2.
version: 1
delay_spread_ns: 100
delays_normalized: [0, 1.0811, 2.8416]
powers_db: [0, -4.675, -6.482]
