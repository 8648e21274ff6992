"""Finds and follows the targets in the echo of a sent recording, or in a built-in scene."""

import argparse
import json
import math
from contextlib import ExitStack
from dataclasses import dataclass

import numpy as np

from .. import _native
from ..channel.model import SPEED_OF_LIGHT_M_S
from ..core import checks, files
from ..core.checks import ComplexArray
from ..io.raw import RecordingError
from ..io.reading import Recording, open_recording
from ..isac import _alignment
from ..isac._alignment import Reader
from ..isac._survey import Survey
from ..isac.radar import Radar
from ..isac.scene import Scene, SceneEmulator
from ..link.description import DEFAULT_PRESET, Link
from ..link.modem import transmit
from . import arguments, display

_LEAST_FRAME = 1024
_USUAL_FRAME = 1 << 16
_CONFIRM_HITS = 3
_SCENE_CARRIER_HZ = 5.8e9
_SCENE_PACKETS = 240
_SCENE_ES_N0_DB = 15


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--sent", metavar="RECORDING", help="what was sent: any recording that otfs rx reads")
    add("--received", metavar="RECORDING", help="its echo; - is standard input")
    arguments.add_format(parser)
    add(
        "--rate",
        "--sample-rate-hz",
        type=arguments.hertz(1),
        metavar="HZ",
        help="the sample rate (default: the recordings')",
    )
    add(
        "--carrier-hz",
        type=arguments.hertz(1),
        metavar="HZ",
        help="the carrier frequency (default: the recordings')",
    )
    add(
        "--channel",
        type=arguments.whole_number(0),
        metavar="INDEX",
        help="which of the received recording's channels to read, from 0",
    )
    add(
        "--aligned",
        action="store_true",
        help="both start at one instant (default: the strongest path is the zero of range)",
    )
    add(
        "--frame-samples",
        type=arguments.whole_number(_LEAST_FRAME, 1 << 20),
        metavar="SAMPLES",
        help=f"samples in one map; more resolve speeds better (default: {_USUAL_FRAME})",
    )
    add(
        "--max-range-m",
        type=float,
        metavar="M",
        help="how far to look (default: 80 samples of delay)",
    )
    add(
        "--max-speed-m-s",
        type=float,
        metavar="M/S",
        help="the highest speed to look for (default: 32 Doppler bins)",
    )
    add(
        "--false-alarm",
        type=float,
        default=1e-6,
        metavar="RATE",
        help="detections that noise yields in a cell of a map (default: 1e-6)",
    )
    add("--keep-clutter", action="store_true", help="also report what stands still")
    add("--plot", metavar="FILE", help="a PNG, PDF or SVG of a map and the tracks")
    add("--json", action="store_true", help="print JSON in place of the table")


@dataclass
class _Streams:
    sent: Reader
    received: Reader
    rate_hz: float
    carrier_hz: float
    length: int | None
    recordings: tuple[Recording, ...] = ()
    interrupted: bool = False
    shortfall: str | None = None

    @property
    def short(self) -> bool:
        return bool(self.shortfall) or any(one._is_cut for one in self.recordings)


def _built_in(args: argparse.Namespace) -> _Streams:
    for flag in ("rate", "format", "channel"):
        if getattr(args, flag) is not None:
            raise ValueError(f"--{flag} describes recordings: give --sent and --received")
    link, rng = Link.preset(DEFAULT_PRESET), np.random.default_rng(0)
    carrier_hz = args.carrier_hz or _SCENE_CARRIER_HZ
    sent = transmit(link, [rng.bytes(link.frame_bytes) for _ in range(_SCENE_PACKETS)])
    echo = SceneEmulator(
        Scene.example(), link.sample_rate_hz, carrier_hz, noise_var=link.noise_var(_SCENE_ES_N0_DB)
    ).process(sent, last=True)
    readers = (_alignment.resumed(one, lambda _: sent[:0]) for one in (sent, echo))
    return _Streams(next(readers), next(readers), link.sample_rate_hz, carrier_hz, sent.size)


def _stated(what: str, flag: str, sent: float | None, received: float | None) -> float:
    if sent and received and not math.isclose(sent, received, rel_tol=1e-9):
        raise RecordingError(
            f"the sent recording's {what} is {sent:.10g} Hz and the received one's is "
            f"{received:.10g} Hz: record both alike, or give {flag} if one is misstated"
        )
    value = received or sent or 0
    if value < 1:
        raise ValueError(f"neither recording states a {what}: give {flag}")
    return value


def _note_names(args: argparse.Namespace, recordings: tuple[Recording, ...]) -> None:
    """A name is easily misread, so the user hears of a value that nothing else confirms."""
    rated = [one for one in recordings if one.sample_rate_hz and not args.rate]
    if rated and all(one._rate_is_from_name for one in rated):
        name, hz = rated[-1].data_path, rated[-1].sample_rate_hz or 0
        display.note(f"the name of {name} gives the sample rate, {hz / 1e6:g} MS/s")
    tuned = [one for one in recordings if one.frequency_hz and not args.carrier_hz]
    if tuned and all(one._frequency_is_from_name for one in tuned):
        name, hz = tuned[-1].data_path, tuned[-1].frequency_hz or 0
        display.note(f"the name of {name} gives the carrier, {hz / 1e6:.9g} MHz")


def _finite_reader(recording: Recording) -> Reader:
    warned = False

    def read(count: int) -> ComplexArray:
        nonlocal warned
        samples = recording.read(count)
        parts = samples.view(np.float32)
        usable = abs(parts) <= _native.MAX_AMPLITUDE
        if not usable.all():
            parts[~usable] = 0
            if not warned:
                display.note(f"{recording.data_path} holds NaN or huge values, which count as 0")
            warned = True
        return samples

    return read


def _recorded(args: argparse.Namespace, stack: ExitStack) -> _Streams:
    if args.sent is None or args.received is None:
        raise ValueError("give both --sent and --received, or neither for the built-in scene")
    if args.sent == args.received == "-":
        raise ValueError("--sent and --received are both standard input: give a file for one")
    sent = stack.enter_context(open_recording(args.sent, args.format))
    echo = stack.enter_context(open_recording(args.received, args.format, channel=args.channel))
    for one in (sent, echo):
        if len(one.channels) > 1:
            raise ValueError(
                f"{one.data_path} holds two layers, and the radar takes one: use 'layers: 1'"
            )
        if len(one.tunings) > 1:
            sample = one.tunings[1][0]
            display.note(f"{one.data_path} is retuned at sample {sample}, which is not followed")
    _note_names(args, (sent, echo))
    return _Streams(
        _finite_reader(sent),
        _finite_reader(echo),
        args.rate or _stated("sample rate", "--rate", sent.sample_rate_hz, echo.sample_rate_hz),
        args.carrier_hz or _stated("carrier", "--carrier-hz", sent.frequency_hz, echo.frequency_hz),
        min(sent.length or 0, echo.length or 0) or None,
        (sent, echo),
    )


def _lag(args: argparse.Namespace, sent: ComplexArray, echo: ComplexArray) -> float:
    for name, head in ((args.sent, sent), (args.received, echo)):
        if head.size < _LEAST_FRAME:
            raise RecordingError(f"{name} has {head.size} samples: give {_LEAST_FRAME} or more")
    lag = 0.0 if args.aligned else _alignment.direct_path_lag(sent, echo)
    if lag is None:
        raise RecordingError(
            f"the first {echo.size} samples of {args.received} hold no copy of {args.sent}: "
            "check the files and --format, or give --aligned if there is no direct path"
        )
    return lag


def _cells(flag: str, wanted: float | None, step: float, usual: int, most: int) -> int:
    """The map's extent, with room around its last target for the detector to measure noise."""
    if wanted is None:
        return min(usual, most)
    return min(max(math.ceil(checks.real(flag, wanted, 0, most * step) / step) + 2, 16), most)


def _radar(args: argparse.Namespace, streams: _Streams, length: int, oversampling: float) -> Radar:
    metres = SPEED_OF_LIGHT_M_S / (2 * streams.rate_hz)
    speed = SPEED_OF_LIGHT_M_S * streams.rate_hz / (2 * streams.carrier_hz * length)
    return Radar(
        length,
        streams.rate_hz,
        streams.carrier_hz,
        max_delay=_cells("--max-range-m", args.max_range_m, metres, 80, length // 16),
        max_doppler=_cells("--max-speed-m-s", args.max_speed_m_s, speed, 32, length // 8),
        false_alarm=checks.real("--false-alarm", args.false_alarm, 1e-15, 0.01),
        oversampling=oversampling,
        remove_clutter=not args.keep_clutter,
    )


def _shortfall(streams: _Streams, read: tuple[int, int], lag: int, length: int) -> str | None:
    """What the echo lacks of the sent signal, given how much of each has been `read`."""
    known = streams.recordings[0].length if streams.recordings else None
    sent = known or read[0]
    echoed = min(sent, read[1] - lag) - max(-lag, 0)
    # Two recorders never start and stop at quite the same time.
    if sent - echoed < min(length, sent / 4):
        return None
    total = f"{sent}" if known else f"{sent} or more"
    return f"the echo is short: it covers {echoed} of {total} sent samples, and no more is searched"


def _survey(args: argparse.Namespace, streams: _Streams) -> tuple[Survey, float]:
    """Also gives the direct path's lag, in samples."""
    read_sent, read_echo = map(_alignment.Counted, (streams.sent, streams.received))
    sent, echo = (read(_alignment.SEARCH_SAMPLES) for read in (read_sent, read_echo))
    lag = _lag(args, sent, echo)
    # Rounding down keeps the direct path among the delays whose clutter is cancelled.
    whole = math.floor(lag + 0.05)
    sent, echo = sent[max(-whole, 0) :], echo[max(whole, 0) :]
    # A head that is full says nothing of how much follows it.
    heads = ((sent, max(-whole, 0)), (echo, max(whole, 0)))
    ends = [head.size for head, cut in heads if head.size + cut < _alignment.SEARCH_SAMPLES]
    shared = min(ends, default=1 << 62)
    length = args.frame_samples or max(min(_USUAL_FRAME, shared), _LEAST_FRAME)
    oversampling = _alignment.oversampling_of(sent)
    survey = Survey(
        _radar(args, streams, length, oversampling),
        length / streams.rate_hz,
        lag - whole,
        oversampling,
        hits=max(min(_CONFIRM_HITS, shared // length), 1),
    )
    readers = _alignment.resumed(sent, read_sent), _alignment.resumed(echo, read_echo)
    total = streams.length and streams.length // length
    with display.progress(total, "frames", lambda: survey.frames) as redraw:
        try:
            for frames in _alignment.paired_frames(*readers, length):
                survey.add(*frames)
                redraw()
            # A pipe shows only in this way that it goes on behind the echo.
            read_sent(length)
            streams.shortfall = _shortfall(
                streams, (read_sent.count, read_echo.count), whole, length
            )
        except KeyboardInterrupt:
            if not survey.frames:
                raise
            streams.interrupted = True
    if not survey.frames:
        raise RecordingError(
            f"the recordings share less than a frame of {length} samples: "
            "lower --frame-samples, or record for longer"
        )
    return survey, lag


# For each key of a target: its heading in the table, and its format there.
_COLUMNS = {
    "id": ("Target", "d"),
    "range_m": ("Range (m)", ".1f"),
    "speed_m_s": ("Speed (m/s)", "+.2f"),
    "gain_db": ("Gain (dB)", ".1f"),
    "first_seen_s": ("First seen (s)", ".4f"),
    "time_s": ("Last seen (s)", ".4f"),
    "hits": ("Frames", "d"),
}


def _report(args: argparse.Namespace, streams: _Streams, survey: Survey, lag: float) -> None:
    targets = [{key: getattr(one, key) for key in _COLUMNS} for one in survey.targets.values()]
    display.note(
        ("" if streams.recordings else "the built-in scene: ")
        + f"{display.counted(len(targets), 'target')} in {display.counted(survey.frames, 'frame')}"
        f", out to {survey.radar.ranges_m[-1]:.4g} m and {survey.radar.speeds_m_s[-1]:.4g} m/s"
        + ("" if args.aligned else f"; the zero of range is the path at sample {lag:.2f}")
    )
    if streams.interrupted:
        display.note("interrupted: the later frames were not searched")
    if streams.shortfall:
        display.note(streams.shortfall)
    for note in (note for recording in streams.recordings for note in recording.notes()):
        display.note(note)
    if args.json:
        result = {
            "version": 1,
            "sample_rate_hz": streams.rate_hz,
            "carrier_hz": streams.carrier_hz,
            "direct_path_sample": None if args.aligned else lag,
            "frames": survey.frames,
            "frame_samples": survey.radar.length,
            "targets": targets,
        }
        flags = {"interrupted": streams.interrupted, "short": streams.short}
        print(json.dumps(result | {name: True for name, is_set in flags.items() if is_set}))
    elif targets:
        rows = [[format(one[key], _COLUMNS[key][1]) for key in _COLUMNS] for one in targets]
        print(display.table([[heading for heading, _ in _COLUMNS.values()], *rows]))


def run(args: argparse.Namespace) -> int:
    if args.plot is not None:
        from ..plots._files import picture_format, write_figure

        picture_format(args.plot)
        files.reserve("--plot", args.plot)
    built_in = args.sent is None and args.received is None
    with ExitStack() as stack:
        streams = _built_in(args) if built_in else _recorded(args, stack)
        survey, lag = _survey(args, streams)
    try:
        _report(args, streams, survey, lag)
    finally:
        # An echo from a pipe does not come again, so a closed standard output must not cost this.
        if args.plot is not None:
            from ..plots.radar import survey_figure

            write_figure(
                survey_figure(survey),
                args.plot,
                interrupted=streams.interrupted,
                keeps_older=streams.short,
            )
    return 0
