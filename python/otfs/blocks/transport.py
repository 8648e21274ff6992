"""Byte streams and datagrams in the link's packets. docs/data.md shows their use."""

import pmt
from gnuradio import gr

from .. import _native, _native_blocks
from ..core import checks
from ..link.description import Link
from ..transport import sockets

DEFAULT_MAX_WAIT_S = 0.001
DEFAULT_MAX_AGE_S = 0.5
LONGEST_S = 3600
MAX_REPAIR_PERCENT = 200
_NO_SOCKET = -1


class stream_packer(_native_blocks.stream_packer):
    """From a stream of bytes to PDUs on the port "out", as fast as the transmitter takes them.

    Each fills a frame. A shorter rest leaves after `timeout_s`, and at the end of the stream.
    """

    def __init__(self, link: Link, *, timeout_s: float = 0.02) -> None:
        kernel = checks.instance("link", link, Link)._kernel
        super().__init__(kernel, checks.real("timeout_s", timeout_s, 0, LONGEST_S))


class stream_unpacker(_native_blocks.stream_unpacker):
    """From a receiver's PDUs on the port "in" back to the bytes of a `stream_packer`.

    Lost bytes are counted and logged. With `fill_holes`, zeros take their place, up to 16 MiB at a
    time, so that the later ones keep theirs.
    """

    def __init__(self, *, fill_holes: bool = False) -> None:
        super().__init__(checks.flag("fill_holes", fill_holes))


def _settings(
    max_wait_s: float, max_age_s: float, repair_percent: int, radio_delay_s: float
) -> _native.DatagramSettings:
    return _native.DatagramSettings(
        checks.real("max_wait_s", max_wait_s, 0, LONGEST_S),
        checks.real("max_age_s", max_age_s, 0, LONGEST_S),
        checks.whole("repair_percent", repair_percent, 0, MAX_REPAIR_PERCENT),
        checks.real("radio_delay_s", radio_delay_s, 0, LONGEST_S),
    )


class _packer(_native_blocks.datagram_packer):
    def finish(self) -> None:
        """Sends the datagrams that wait, and then ends the transmitter's stream."""
        self._post(pmt.intern("system"), pmt.cons(pmt.intern("done"), pmt.from_long(1)))


class datagram_packer(_packer):
    """From PDUs of up to 65,535 bytes on the port "in" to a transmitter's PDUs on "out".

    Small datagrams share a frame, and long ones take several. They leave at the link's pace.

    Args:
        link: The link.
        max_wait_s: How long a datagram waits for others to share its frame.
        max_age_s: One that would be older at the other end is dropped and counted.
        repair_percent: Repair packets of an erasure code, for each hundred of data.
        radio_delay_s: How long the radio's driver holds samples, which counts towards the age.
    """

    def __init__(
        self,
        link: Link,
        *,
        max_wait_s: float = DEFAULT_MAX_WAIT_S,
        max_age_s: float = DEFAULT_MAX_AGE_S,
        repair_percent: int = 0,
        radio_delay_s: float = 0,
    ) -> None:
        settings = _settings(max_wait_s, max_age_s, repair_percent, radio_delay_s)
        super().__init__(checks.instance("link", link, Link)._kernel, settings, _NO_SOCKET)


class udp_source(_packer):
    """A `datagram_packer` that takes its datagrams from a UDP socket.

    `address` is where to listen: "HOST:PORT", or a port of 127.0.0.1. The port 0 takes a free one,
    which is logged, and which the attribute `address` holds.
    """

    def __init__(
        self,
        link: Link,
        address: str = "127.0.0.1:0",
        *,
        max_wait_s: float = DEFAULT_MAX_WAIT_S,
        max_age_s: float = DEFAULT_MAX_AGE_S,
        repair_percent: int = 0,
        radio_delay_s: float = 0,
    ) -> None:
        kernel = checks.instance("link", link, Link)._kernel
        settings = _settings(max_wait_s, max_age_s, repair_percent, radio_delay_s)
        descriptor, bound = sockets.listen(address)
        super().__init__(kernel, settings, descriptor)
        self.address = bound
        if not sockets.host_and_port(address, 0)[1]:
            gr.logger("otfs_udp_source").info(f"listening on {bound}")

    def close(self) -> None:
        """Frees the address. Until then, a stopped flowgraph can be started again."""
        self._close()


class datagram_unpacker(_native_blocks.datagram_unpacker):
    """From a receiver's PDUs on the port "in" to the datagrams that they carry, as PDUs on "out".

    Each is whole or left out, and they keep their order. It uses any repair packets that come.
    """

    def __init__(self) -> None:
        super().__init__(_NO_SOCKET)


class udp_sink(_native_blocks.datagram_unpacker):
    """A `datagram_unpacker` that sends its datagrams to "HOST:PORT", or to a port of 127.0.0.1."""

    def __init__(self, address: str) -> None:
        descriptor, place = sockets.connect(address)
        super().__init__(descriptor)
        self.address = place
