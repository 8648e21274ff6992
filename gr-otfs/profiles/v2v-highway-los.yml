# Vehicle to vehicle at 5.9 GHz, highway, line of sight: after Alexander, Haley and Grant (2011).
version: 1
delays_ns: [0, 100, 167, 500]
powers_db: [0, -10, -15, -20]
dopplers_hz: [0, 689, -492, 886]
fading: [los, one-sided, one-sided, one-sided]
