# Vehicle to vehicle at 5.9 GHz, urban, no line of sight: after Alexander, Haley and Grant (2011).
version: 1
delays_ns: [0, 267, 400, 533]
powers_db: [0, -3, -5, -10]
dopplers_hz: [0, 295, -98, 591]
fading: [los, one-sided, one-sided, one-sided]
