# Vehicle to vehicle at 5.9 GHz, highway, no line of sight: after Alexander, Haley and Grant (2011).
version: 1
delays_ns: [0, 200, 433, 700]
powers_db: [0, -2, -5, -7]
dopplers_hz: [0, 689, -492, 886]
fading: [los, one-sided, one-sided, one-sided]
