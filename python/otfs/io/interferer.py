"""The emulator's interferer, which can play any recording that the module reads."""

import functools
import os
from dataclasses import dataclass

from ..channel.interference import BaseInterferer
from ..channel.recorded_signal import RecordedSignal, require_length
from ..core import checks, files
from .reading import open_recording


# A sweep names the same file at every point, and GRC at every edit.
@functools.lru_cache(maxsize=4)
def _signal_in(
    path: str, format: str | None, channel: int | None, _stamp: object
) -> tuple[RecordedSignal, list[str]]:
    with open_recording(path, format, channel=channel) as recording:
        return RecordedSignal.of(path, recording.read()), recording.notes()


@dataclass(frozen=True, eq=False)
class Interferer(BaseInterferer):
    """Another signal at the receiver: noise, a tone or a recording, steady, in bursts or hopping.

    By default it is steady white noise. It does not fade, and has none of the sender's offsets.

    Attributes:
        level_db: Its power while it is on, over the signal's on a channel of unit power. For a
            recording that is the mean of all of it, before it is cut to the stream's band.
        bandwidth_hz: The width of the noise. 0 gives a tone, and None the stream's whole band.
        offset_hz: Where its centre lies, relative to the stream's.
        burst_s: The length of a burst, of one sample or more. None gives a steady signal.
        duty: The share of the time that bursts take. The gaps are exponentially distributed.
        hops_hz: Each burst is at `offset_hz` plus one of these, drawn at random.
        recording: Samples, or a file for `open_recording`. It is looped in place of the noise.
        sample_rate_hz: The recording's rate. By default the file's, or else the stream's.
        format, channel: As for `open_recording`.
    """

    def _read(self, path: str) -> tuple[RecordedSignal, float | None]:
        if path == "-" or (os.path.exists(path) and not os.path.isfile(path)):
            raise ValueError(f"the recording {path} is no regular file: give one, to be looped")
        if not isinstance(self.format, str | None):
            raise ValueError(f"format is {checks.shown(self.format)}: give a name such as ci16")
        channel = None if self.channel is None else checks.whole("channel", self.channel, 0)
        with open_recording(path, self.format, channel=channel) as recording:
            if recording.length is None:
                raise ValueError(f"{recording.data_path} is no regular file: give one")
            require_length(path, recording.length)
            statuses = map(os.stat, filter(None, [recording.data_path, recording.metadata_path]))
            stamp = tuple((one.st_ino, one.st_size, one.st_ctime_ns) for one in statuses)
            signal, notes = _signal_in(path, self.format, channel, stamp)
            for note in notes:
                files.say(note)
            return signal, recording.sample_rate_hz
