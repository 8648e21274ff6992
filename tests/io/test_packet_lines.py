"""A packet's line is put together by hand, and must be what the json module would write."""

import dataclasses
import json

from gnuradio import otfs
from gnuradio.otfs.io.packet_files import _packet_line
from hypothesis import given
from hypothesis import strategies as st

NUMBERS = st.floats(-1e12, 1e12)
PACKETS = st.builds(
    otfs.Packet,
    payload=st.binary(max_size=20),
    seq=st.integers(0, 2**32 - 1),
    sample=st.integers(0, 2**63 - 1),
    snr_db=NUMBERS,
    cfo_hz=NUMBERS,
    frames=st.integers(1, 1000),
    modulation=st.text(max_size=5),
    code=st.text(max_size=5),
    code_rate=st.text(max_size=5),
    rx_time=st.none() | st.tuples(st.integers(0, 2**53), st.floats(0, 1)),
    antenna_snr_db=st.lists(NUMBERS, max_size=4).map(tuple),
)


@given(PACKETS)
def test_a_line_is_the_json_of_the_packets_fields(packet):
    fields = dataclasses.asdict(packet) | {
        "payload": packet.payload.hex(),
        "snr_db": round(packet.snr_db, 2),
        "cfo_hz": round(packet.cfo_hz, 1),
        "antenna_snr_db": [round(one, 2) for one in packet.antenna_snr_db] or None,
        "version": 1,
    }
    given_fields = {name: value for name, value in fields.items() if value is not None}
    assert _packet_line(packet).decode() == json.dumps(given_fields) + "\n"
