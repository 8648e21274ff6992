# Vehicle to vehicle at 5.9 GHz, rural, line of sight: after Alexander, Haley and Grant (2011).
version: 1
delays_ns: [0, 83, 183]
powers_db: [0, -14, -17]
dopplers_hz: [0, 492, -295]
fading: [los, one-sided, one-sided]
