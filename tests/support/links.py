"""What the tests of the link on arrays share."""

from gnuradio import otfs

OTHER_LINKS = [
    {"samples_per_symbol": 3, "rolloff": 0.35, "M": 100, "N": 15, "pilot_taps": 12},
    {"samples_per_symbol": 5, "rolloff": 0.25, "prefix": "zp", "pilot_boost_db": 3},
    {"samples_per_symbol": 32, "rolloff": 1, "M": 64, "N": 32, "pilot_taps": 8, "prefix": "cp"},
    {"M": 512, "N": 8, "pilot_taps": 40, "prefix": "rzp", "prefix_len": 50},
    {"pilot": "impulse", "rolloff": 0.1, "level": 0.1},
    {"waveform": "ofdm"},
    {"waveform": "ofdm", "M": 75, "N": 45, "pilot_period": 3, "prefix_len": 6, "pilots": 25}
    | {"pilot_boost_db": 3, "samples_per_symbol": 3, "detector": "one_tap"},
]


def contents(link, samples):
    return [packet.payload for packet in otfs.receive(link, samples)]
