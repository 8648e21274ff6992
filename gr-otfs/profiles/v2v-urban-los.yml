# Vehicle to vehicle at 5.9 GHz, urban, approaching: after Alexander, Haley and Grant (2011).
version: 1
delays_ns: [0, 117, 183, 333]
powers_db: [0, -8, -10, -15]
dopplers_hz: [0, 236, -157, 492]
fading: [los, one-sided, one-sided, one-sided]
