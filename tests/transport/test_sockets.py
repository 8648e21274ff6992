import os
import socket

import pytest
from gnuradio.otfs.transport import sockets


@pytest.mark.parametrize(
    ("address", "place"),
    [
        ("5000", ("127.0.0.1", 5000)),
        (5000, ("127.0.0.1", 5000)),
        (":5000", ("127.0.0.1", 5000)),
        (" 0.0.0.0:5000 ", ("0.0.0.0", 5000)),
        ("UDP://localhost:1", ("localhost", 1)),
        ("[::1]:65535", ("::1", 65535)),
    ],
)
def test_an_address_is_the_loopback_unless_it_names_a_host(address, place):
    assert sockets.host_and_port(address, 1) == place


@pytest.mark.parametrize(
    "address", ["", "host", "a:", "0", ":65536", "::1:5", "-1", True, None, 1.5]
)
def test_anything_else_is_refused(address):
    with pytest.raises(ValueError, match=r"give HOST:PORT, .* from 1 to 65535"):
        sockets.host_and_port(address, 1)


def test_a_port_that_is_taken_is_named():
    descriptor, address = sockets.listen("localhost:0")
    with socket.socket(fileno=os.dup(descriptor)) as bound:
        assert bound.getsockname()[0] == "127.0.0.1"
    with pytest.raises(ValueError, match=f"cannot listen on '{address}' .Address already in use"):
        sockets.listen(address)
    os.close(descriptor)
