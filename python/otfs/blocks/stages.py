"""The C++ blocks, one for each stage, made from a `Link` or a `Frame`.

Every block has `counters()`, a dictionary of what it has passed, dropped and refused.
"""

from typing import Any

from .. import _native, _native_blocks
from ..channel.emulator import EmulatorControls
from ..coding.codes import Code
from ..core import checks
from ..detection.detector import detector_names
from ..estimation.estimator import estimator_names
from ..link.description import Link, of_one_layer
from ..receiver.plugins import is_plugin
from ..waveform.constellation import make_constellation
from ..waveform.frame import Frame

MAX_THREADS = _native_blocks.MAX_THREADS


def _link(link: Link) -> _native.LinkFormat:
    return checks.instance("link", link, Link)._kernel


def _frame(link: Link | Frame) -> _native.Frame:
    """With the rows of all layers."""
    if not isinstance(link, Link | Frame):
        raise ValueError(f"link is {checks.shown(link)}: give an otfs.Link or an otfs.Frame")
    return (link.frame if isinstance(link, Link) else link)._stacked


def _with_algorithm(link: Link, kind: str, name: str | None, options: dict[str, float]) -> Link:
    chosen = link.replace(**{kind: name}) if name else link
    return chosen.replace(**{f"{kind}_options": {**getattr(chosen, f"{kind}_options"), **options}})


def threads_for(links: list[Link], asked: int) -> int:
    """Python runs one thread at a time, and users' code may expect to see every frame."""
    kinds = ("detector", "estimator")
    return asked or int(any(is_plugin(kind, getattr(one, kind)) for one in links for kind in kinds))


def _mcs_names(*values: object) -> list[bytes]:
    return [b"" if one is None else str(one).encode(errors="replace") for one in values]


class packet_encoder(_native_blocks.packet_encoder):
    """From PDUs on the port "in" to the symbols of frames' data cells.

    Up to `queue_limit` packets wait for their turn, and later ones are dropped and counted.
    `modulation`, `code` and `code_rate` replace the link's.
    """

    def __init__(
        self,
        link: Link,
        *,
        queue_limit: int = _native_blocks.DEFAULT_QUEUE_LIMIT,
        modulation: str | None = None,
        code: str | None = None,
        code_rate: str | float | None = None,
    ) -> None:
        names = _mcs_names(modulation, code, code_rate)
        super().__init__(_link(link), checks.whole("queue_limit", queue_limit), *names)

    def set_mcs(
        self,
        modulation: str | None = None,
        code: str | None = None,
        code_rate: str | float | None = None,
    ) -> bool:
        """Sets the MCS of the packets that come from now on, and returns whether it could.

        None changes nothing, and "default" is the link's. A bad value is counted and logged, since
        an exception would end a window whose chooser gave it.
        """
        return self._set_mcs(*_mcs_names(modulation, code, code_rate))


class fec_encoder(_native_blocks.fec_encoder):
    """From `code.k` bits to `code.n`, one to a byte."""

    def __init__(self, code: Code) -> None:
        checks.instance("code", code, Code)
        super().__init__(code.name, code.k, code.n, code._numeric_options)


class fec_decoder(_native_blocks.fec_decoder):
    """From `code.n` values of `log P(1)/P(0)` to `code.k` bits, one to a byte."""

    def __init__(self, code: Code) -> None:
        checks.instance("code", code, Code)
        super().__init__(code.name, code.k, code.n, code._numeric_options)


class pilot_inserter(_native_blocks.pilot_inserter):
    """From the symbols of the data cells, delay row after delay row, to grids with the pilot."""

    def __init__(self, link: Link | Frame) -> None:
        super().__init__(_frame(link))


class modulator(_native_blocks.modulator):
    """From grids, in which item `l + M*k` is `X[l, k]`, to frames of samples."""

    def __init__(self, link: Link | Frame) -> None:
        super().__init__(_frame(link))


def stream_layout(gap: int, mode: str, lead_in: int, drain: int) -> tuple[int, bool, int, int]:
    """Checks how bursts are to lie in a stream, and gives that as the C++ blocks take it."""
    if mode not in ("burst", "continuous"):
        raise ValueError(f"mode is {mode!r}: use 'burst' or 'continuous'")
    return (
        checks.whole("gap", gap, 0),
        mode == "continuous",
        checks.whole("lead_in", lead_in, 0),
        checks.whole("drain", drain, 0),
    )


class burst_shaper(_native_blocks.burst_shaper):
    """From frames of symbols to bursts with a preamble and pulses, each followed by `gap` zeros.

    `transmitter` describes the arguments.
    """

    def __init__(
        self,
        link: Link,
        *,
        gap: int = 0,
        mode: str = "burst",
        lead_in: int = _native_blocks.DEFAULT_LEAD_IN,
        drain: int = _native_blocks.DEFAULT_DRAIN,
    ) -> None:
        super().__init__(_link(link), *stream_layout(gap, mode, lead_in, drain))


class channel_emulator(EmulatorControls, _native_blocks.channel_emulator):
    """`Emulator` as a block, with the same arguments, and a port for each antenna.

    With one antenna at each end, its second output is the true channel.
    """

    def _start(self, settings: _native.EmulatorSettings, antennas: _native.AntennaSettings) -> None:
        _native_blocks.channel_emulator.__init__(self, settings, antennas)

    @property
    def _controlled(self) -> Any:  # type: ignore[override]
        return super(EmulatorControls, self)


class synchronizer(_native_blocks.synchronizer):
    """From samples to the symbols of the frames in them, without DC and carrier offset.

    Args:
        suppress: Whether to notch narrowband signals out of each frame, and set bursts to zero.
            `frame_receiver` does more on its own, and needs none of that.
        live, antennas: As for `receiver`. A frame holds one antenna's symbols after another's,
            which `frame_receiver` combines.
    """

    def __init__(
        self,
        link: Link,
        *,
        suppress: bool = True,
        live: bool | None = None,
        antennas: int | None = None,
    ) -> None:
        is_live = None if live is None else checks.flag("live", live)
        kernel = _link(link)
        count = link._antenna_count(antennas)
        super().__init__(kernel, checks.flag("suppress", suppress), is_live, count)


class demodulator(_native_blocks.demodulator):
    """From frames of samples to grids, in which item `l + M*k` is `Y[l, k]`."""

    def __init__(self, link: Link | Frame) -> None:
        if isinstance(link, Link):
            of_one_layer(link, "a receiver of single stages")
        super().__init__(_frame(link))


class channel_estimator(_native_blocks.channel_estimator):
    """From received grids to the channel. By default it runs the link's estimator, or "basis"."""

    def __init__(self, link: Link | Frame, name: str | None = None, **options: float) -> None:
        if isinstance(link, Link):
            super().__init__(_with_algorithm(link, "estimator", name, options)._kernel)
        else:
            chosen = checks.choice("estimator", name or "basis", estimator_names())
            super().__init__(_frame(link), chosen, checks.numeric_options(options))


class detector(_native_blocks.detector):
    """From received grids and their channel to LLRs, and optionally to equalised symbols.

    On a link it reads each header, follows its modulation and gives the payload's cells, by default
    with the link's detector. On a bare frame it gives the data cells, by default with
    "cross_domain" for "qpsk".
    """

    def __init__(
        self,
        link: Link | Frame,
        name: str | None = None,
        constellation: object = None,
        **options: float,
    ) -> None:
        if not isinstance(link, Link):
            super().__init__(
                _frame(link),
                checks.choice("detector", name or "cross_domain", detector_names()),
                make_constellation("qpsk" if constellation is None else constellation)._kernel,
                checks.numeric_options(options),
            )
        elif constellation is None:
            super().__init__(_with_algorithm(link, "detector", name, options)._kernel)
        else:
            raise ValueError("a link's headers name the constellation: give none, or a bare frame")


class packet_decoder(_native_blocks.packet_decoder):
    """From the LLRs that `detector` gives on a link to PDUs on the port "out"."""

    def __init__(self, link: Link) -> None:
        super().__init__(_link(link))


class frame_receiver(_native_blocks.frame_receiver):
    """From synchronised frames to PDUs on the port "out". It iterates only while the CRC fails.

    The optional port "frames" gives up to `snapshot_rate_hz` messages a second for `Snapshot`.
    `threads` is as for `receiver`.
    """

    def __init__(
        self,
        link: Link,
        *,
        snapshot_rate_hz: float = _native_blocks.DEFAULT_SNAPSHOT_RATE_HZ,
        threads: int = 0,
    ) -> None:
        kernel = _link(link)
        rate_hz = checks.real("snapshot_rate_hz", snapshot_rate_hz, 1e-3)
        threads = checks.whole("threads", threads, 0, MAX_THREADS)
        super().__init__(kernel, rate_hz, threads_for([link], threads))
