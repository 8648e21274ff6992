"""`Replay`, with the files that it loads."""

import functools
import os
from dataclasses import dataclass

from ..channel.replay import BaseReplay
from ..core import checks, files
from . import log_folder
from .channel_files import Request, replay_fields
from .variables import variables_in


@dataclass(frozen=True, init=False, eq=False, repr=False)
class Replay(BaseReplay):
    """A measured channel, which stands wherever a `Fading` can.

    `r(t) = sum_d h(t, d) * s(t - d / delay_rate_hz)`, where `h` is interpolated between the rows
    of `taps`. The taps keep their scale, and an emulator's Es/N0 refers to their mean power.

    Args:
        taps: (times, delays), in complex baseband.
        time_rate_hz, delay_rate_hz: The rates of those axes. Neither need suit the stream's.
        interpolation: Between the rows: "cubic" for a spline, or "linear".
        carrier_hz: Of the measurement. A stretch and a drift need it.
        stretch: The share by which motion compressed time, if that was taken out of the taps. The
            replay puts it back, with its Doppler shift.
        phase_rad: A phase that was taken out, evenly spaced from the first row's time to the last.
        phase_drifts: Whether that phase also shortens the delays, by `phase / (2*pi*carrier_hz)`.
    """

    @classmethod
    def load(
        cls,
        source: str | os.PathLike[str],
        *,
        time_rate_hz: float | None = None,
        delay_rate_hz: float | None = None,
        receiver: int = 0,
        start_s: float = 0.0,
        duration_s: float | None = None,
    ) -> "Replay":
        """From the log of `otfs measure`, a file of Watermark or uwa-channels, or a .npy.

        Args:
            time_rate_hz, delay_rate_hz: In place of the file's own.
            receiver: Which hydrophone of a uwa-channels file, from 0.
            start_s, duration_s: The part to load. By default it is all.
        """
        if not isinstance(source, str | os.PathLike):
            raise ValueError(
                f"the source is {checks.shown(source)}: give a path, or for an array call "
                "otfs.Replay(taps, time_rate_hz, delay_rate_hz)"
            )
        path = os.fspath(source)
        request = Request(
            None if time_rate_hz is None else checks.real("time_rate_hz", time_rate_hz),
            None if delay_rate_hz is None else checks.real("delay_rate_hz", delay_rate_hz),
            checks.whole("receiver", receiver, 0),
            checks.real("start_s", start_s, 0, 1e9),
            None if duration_s is None else checks.real("duration_s", duration_s, 0, 1e9),
        )
        try:
            if os.path.isdir(path):
                return cls(**log_folder.replay_fields(path, request))
            with variables_in(path) as variables:
                return cls(**replay_fields(variables, request))
        except ValueError as error:
            raise ValueError(f"{path}: {error}") from None


# A sweep names the same file at every point, and GRC at every edit.
@functools.lru_cache(maxsize=2)
def _loaded(path: str, _stamp: object, **request: float | None) -> Replay:
    return Replay.load(path, **request)  # type: ignore[arg-type]


def cached_replay(path: str, **request: float | None) -> Replay:
    """As `Replay.load`, but it reads the same file only once."""
    names = log_folder.own_names(path) if os.path.isdir(path) else []
    paths = [os.path.join(path, name) for name in names] or [path]
    for one in paths:
        files.note_input(one)
    stamp = tuple((one.st_ino, one.st_size, one.st_ctime_ns) for one in map(os.stat, paths))
    return _loaded(path, stamp, **request)
