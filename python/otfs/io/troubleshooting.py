"""Says what a stream held, when no packet came out of it."""

import math
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence

import numpy as np

from ..core.checks import ComplexArray, DoubleArray
from ..link.description import DEFAULT_PRESET, Link, preset_names
from ..link.modem import Packet, _receive, rank_one_note
from ..link.passband import band_text
from .link_rate import at_link_rate
from .occupancy import likely_centres, occupied_band, spectrum_over_noise
from .raw import FORMATS, SampleFormat, named_format

_OTHER_FORMATS = [*FORMATS, "cf32_be", "ci16_be", "cf64_le"]
_COMMON_MSPS = [0.25, 0.5, 1.024, 1.92, 2.048, 2.4, 2.5, 2.56, 3.2, 3.84, 6.25, 7.68, 12.5]
_COMMON_MSPS += [15.36, 25, 30.72, 32, 40, 50, 56, 61.44, *range(1, 21)]
# Nothing that a radio gives is this large, but most integers are when read as floats.
_ABSURD = 1e12
# Fading and a sender's own missed bursts stay below this share of the time or of the band.
_NOTABLE_SHARE = 0.01
_QUIETER = "A quieter frequency or a stronger signal may help"
_NEARER = "Bring the microphone nearer, and turn off its noise suppression and echo cancellation"

# From a rate, and an offset at which some stretch decodes, to the offset that the user must give.
Setting = Callable[[float, float], float]


def _usable(samples: ComplexArray) -> ComplexArray:
    parts = samples.view(np.float32)
    with np.errstate(invalid="ignore"):
        return np.where(abs(parts) < _ABSURD, parts, np.float32(0)).view(np.complex64)


def _energy(samples: ComplexArray) -> float:
    with np.errstate(all="ignore"):
        return sum(float(parts @ parts) for parts in samples.view(np.float32))


def _packets(link: Link, samples: ComplexArray, rate_hz: float, offset_hz: float) -> list[Packet]:
    """What decodes from (antennas, samples) with these settings."""
    ratio = link.sample_rate_hz / rate_hz
    if (
        not samples.size
        or len(samples) < link.layers
        or not 1e-3 <= ratio <= link.samples_per_symbol
    ):
        return []
    return _receive(link, at_link_rate(link, samples, rate_hz, offset_hz))[0]


class Diagnosis:
    """Keeps the loudest stretch of a stream, to look at if nothing decodes.

    It looks at as many antennas as the link has layers.

    Args:
        rate_hz, offset_hz: What the receiver took the stream's rate and the signal's place to be.
        sample_format: How the samples were decoded, if they come from a file.
        frequency_hz: What lies at `offset_hz`, if they come from a radio. Its rate is then beyond
            doubt, and a signal in another place needs another frequency.
    """

    def __init__(
        self,
        link: Link,
        rate_hz: float,
        offset_hz: float = 0.0,
        sample_format: SampleFormat | None = None,
        *,
        frequency_hz: float | None = None,
    ) -> None:
        self._link, self._rate_hz, self._offset_hz = link, rate_hz, offset_hz
        self._format, self._frequency_hz = sample_format, frequency_hz
        burst = link.burst_samples * rate_hz / link.sample_rate_hz
        # A narrow link's bursts are long, and it takes the length of two to be sure of a whole one.
        wanted = np.clip(4 * burst, 1 << 17, np.clip(2.1 * burst, 1 << 21, 1 << 23))
        self._stretch = np.empty((link.layers, int(wanted) // 8 * 8), np.complex64)
        self._filled = 0
        self._loudest = self._stretch[:, :0]
        self._energy = -1.0

    def add(self, samples: ComplexArray | Sequence[ComplexArray]) -> None:
        """Takes one stream, or a row for each antenna."""
        rows = np.atleast_2d(samples) if isinstance(samples, np.ndarray) else samples
        taken, room = 0, self._stretch.shape[1]
        while count := min(rows[0].size - taken, room - self._filled):
            for kept, row in zip(self._stretch, rows, strict=False):
                kept[self._filled : self._filled + count] = row[taken : taken + count]
            self._filled += count
            taken += count
            if self._filled == room:
                self._close_stretch()

    def _close_stretch(self) -> None:
        stretch, self._filled = self._stretch[:, : self._filled], 0
        energy = _energy(stretch)
        if not energy < _ABSURD**2:
            energy = _energy(_usable(stretch))
        if energy > self._energy:
            self._loudest, self._energy = stretch.copy(), energy

    def findings(self, counters: Mapping[str, int], to_give: Setting | None = None) -> list[str]:
        """Likely causes, each with its remedy. `counters` are the receiver's.

        `to_give` is for a stream whose centre changes, where one stretch does not tell the offset.
        """
        self._close_stretch()
        raw, samples = self._loudest[0], _usable(self._loudest[0])
        if not raw.size:
            return ["no signal: the input holds no samples"]
        if (raw.view(np.uint64) == raw.view(np.uint64)[0]).all():
            return ["no signal: the samples never change. Check the source and its gain"]
        if self._link.carrier_hz:
            return self._in_sound(samples, counters)
        if not counters["good_frames"] and (remedy := self._settings_that_decode(to_give)):
            return remedy
        if frames := counters.get("rank_one_frames"):
            return [rank_one_note(frames)]
        if np.mean(raw.view(np.uint64) != samples.view(np.uint64)) > 0.01:
            return [
                "likely a wrong format: many samples are NaN or huge, as integers are when read "
                "as floats. Try --format ci8, cu8 or ci16"
            ]
        found = [self._clipping(samples)]
        shares = jammed_shares(counters)
        if lost := _lost_frames(counters):
            found += [shares and f"interference took {shares}. {_QUIETER}", lost]
        elif shares:
            band = occupied_band(self._spectrum(samples))
            found += [
                f"interference took {shares}. {_QUIETER}",
                f"no packet in {self._described(band) if band else 'the rest'}, and no preamble: "
                "the sender is hidden by that, off or out of range, or it has another link",
            ]
        else:
            found.append(self._what_is_there(samples))
        return [finding for finding in found if finding]

    def _in_sound(self, samples: ComplexArray, counters: Mapping[str, int]) -> list[str]:
        link, size = self._link, samples.size
        if size * link.sample_rate_hz < link.burst_samples * self._rate_hz:
            return [f"the input is shorter than one frame: it has {size} samples"]
        found = []
        if (share := np.mean(abs(samples.real) > 1.98)) > 0.01:
            found.append(f"clipping: {share:.0%} of the samples are at the limit. Turn it down")
        if counters["preambles"]:
            return [*found, f"frames were found, but none decodes. {_NEARER}"]
        away_hz = np.fft.fftfreq(size, 1 / self._rate_hz) - self._offset_hz
        power = np.sum(abs(np.fft.fft(samples)[abs(away_hz) < link.bandwidth_hz / 2] / size) ** 2)
        level = f"{band_text(link)}, which has {10 * np.log10(power + 1e-30):.0f} dBFS"
        return [*found, f"no frame at {level}. Check the volume and --preset. {_NEARER}"]

    def _readings(self) -> Iterator[tuple[str, ComplexArray]]:
        """The stretch as it was read, and as each other format would give it."""
        yield "", _usable(self._loudest)
        if self._format is None or self._format.sample_bytes == 6:
            return
        data = self._format.encode(self._loudest.T.ravel())
        antennas = len(self._loudest)
        for name in _OTHER_FORMATS:
            if (other := named_format(name)) != self._format:
                count = min(len(data) // other.sample_bytes, self._stretch.size)
                other.decode(data, samples := np.empty(count - count % antennas, np.complex64))
                yield name, _usable(np.ascontiguousarray(samples.reshape(-1, antennas).T))

    def _possible_rates(self, others: Iterable[float]) -> list[float]:
        return list(dict.fromkeys([self._rate_hz, *(() if self._frequency_hz else others)]))

    def _place(self, offset_hz: float) -> tuple[str, str]:
        """The setting that puts the signal at this offset, and its flag."""
        if self._frequency_hz:
            mhz = (self._frequency_hz + offset_hz - self._offset_hz) / 1e6
            return "frequency", f"--freq {mhz:.9g}e6"
        return "offset", f"--offset-hz {offset_hz:.0f}"

    def _spectrum(self, samples: ComplexArray) -> DoubleArray | None:
        return spectrum_over_noise(samples, self._link.bandwidth_hz / self._rate_hz)

    def _tunings(self, samples: ComplexArray) -> Iterator[tuple[float, float]]:
        """Rates and rough offsets at which the spectrum would be the link's, likeliest first."""
        yield self._rate_hz, self._offset_hz
        power = self._spectrum(samples[0])
        if band := occupied_band(power):
            centre, width = band
            guess = (self._link.symbol_rate_hz + self._link.bandwidth_hz) / 2 / width
            rates = self._possible_rates(1e6 * rate for rate in _COMMON_MSPS)
            for rate in sorted(rates, key=lambda rate: abs(rate - guess))[:3]:
                yield rate, centre * rate
        for centre in likely_centres(power, self._link.bandwidth_hz / self._rate_hz):
            yield self._rate_hz, centre * self._rate_hz

    def _offsets(self, samples: ComplexArray, rate_hz: float, rough_hz: float) -> Iterator[float]:
        """Where the preambles put the signal. A spectrum is too coarse for the link's own range."""
        link = self._link
        searching = link.replace(max_cfo_hz=link._widest_cfo_hz)
        if not (packets := _packets(searching, samples, rate_hz, rough_hz)):
            return
        # Even a receiver without a range finds a hundredth of the symbol rate.
        range_hz = max(link._max_cfo_hz, link.symbol_rate_hz / 100)
        digits = -math.floor(math.log10(range_hz / 10))
        cfo_hz = float(np.median([packet.cfo_hz for packet in packets]))
        # A mirrored spectrum reports the opposite offset.
        for offset_hz in (rough_hz + cfo_hz, rough_hz - cfo_hz):
            yield from (kept for kept in (self._offset_hz, 0.0) if abs(offset_hz - kept) < range_hz)
            yield round(offset_hz, digits)

    def _decoding_tuning(self, samples: ComplexArray) -> tuple[float, float, float] | None:
        """A rate and an offset at which the link itself decodes, and the sum of the SNRs there."""
        for rate_hz, rough_hz in self._tunings(samples):
            for offset_hz in self._offsets(samples, rate_hz, rough_hz):
                if packets := _packets(self._link, samples, rate_hz, offset_hz):
                    return rate_hz, offset_hz, sum(10 ** (one.snr_db / 10) for one in packets)
        return None

    def _crystal_advice(self, offset_hz: float) -> list[str]:
        """For an error that the link could be made to tolerate."""
        link, error_hz = self._link, abs(offset_hz - self._offset_hz)
        if error_hz > link._widest_cfo_hz:
            return []
        ppm = f" ({1e6 * error_hz / self._frequency_hz:.3g} ppm)" if self._frequency_hz else ""
        return [
            f"the carrier offset is {error_hz:.0f} Hz{ppm}, and the link looks for "
            f"{link._max_cfo_hz:.0f} Hz. For crystals that drift, raise max_cfo_hz in the link "
            "file, as otfs plan --ppm does"
        ]

    def _settings_that_decode(self, to_give: Setting | None) -> list[str]:
        # A strong code also decodes some wrong formats, such as ci8 for cu8, so take the cleanest.
        remedies = []
        for name, samples in self._readings():
            if not (tuning := self._decoding_tuning(samples)):
                continue
            rate_hz, offset_hz, quality = tuning
            # The stream can be read again only in the format in which it was opened.
            given_hz = to_give(rate_hz, offset_hz) if to_give and not name else offset_hz
            is_moved = given_hz != offset_hz
            changes = [
                ("format", f"--format {name}", bool(name)),
                ("rate", f"--rate {rate_hz / 1e6:g}e6", rate_hz != self._rate_hz),
                (*self._place(given_hz), is_moved or offset_hz != self._offset_hz),
            ]
            if made := {what: flag for what, flag, changed in changes if changed}:
                causes, flags = " and ".join(made), " ".join(made.values())
                advice = [f"likely a wrong {causes}: packets decode with {flags}"]
                if not (name or is_moved) and rate_hz == self._rate_hz:
                    advice += self._crystal_advice(offset_hz)
                remedies.append((quality, advice))
        if remedies:
            return max(remedies, key=lambda remedy: remedy[0])[1]
        samples = _usable(self._loudest)
        # A receiver for "fast" decodes the default link too, whose name is the likelier one.
        for name in sorted(preset_names(), key=lambda name: name != DEFAULT_PRESET):
            other = Link.preset(name)
            for rate_hz in [] if other.carrier_hz else self._possible_rates([other.sample_rate_hz]):
                if other != self._link and _packets(other, samples, rate_hz, self._offset_hz):
                    rate = "" if self._frequency_hz else f" --rate {rate_hz / 1e6:g}e6"
                    return [f"likely a wrong link: packets decode with --preset {name}{rate}"]
        return []

    def _clipping(self, samples: ComplexArray) -> str | None:
        parts = abs(samples.view(np.float32))
        peak = parts.max()
        share = np.mean(parts >= 0.99 * peak)
        # Faint noise in a converter's lowest bit also sits at its peak.
        if share < 0.02 or peak < 0.1:
            return None
        return f"clipping: {share:.0%} of I and Q are at the limit. Lower the gain"

    def _described(self, band: tuple[float, float]) -> str:
        centre, width = (part * self._rate_hz / 1e6 for part in band)
        decimals = max(1, math.ceil(-math.log10(self._link.bandwidth_hz / 1e7)))
        place = f"{centre:+.{decimals}f}"
        if self._frequency_hz:
            place = f"{centre + (self._frequency_hz - self._offset_hz) / 1e6:.{decimals}f}"
        return f"a signal {width:.2g} MHz wide at {place} MHz"

    def _what_is_there(self, samples: ComplexArray) -> str:
        link = self._link
        if samples.size * link.sample_rate_hz < link.burst_samples * self._rate_hz:
            return f"the input is shorter than one frame: it has {samples.size} samples"
        if (band := occupied_band(self._spectrum(samples))) is None:
            level_db = 10 * np.log10(np.var(samples, dtype=np.complex128).real + 1e-90)
            suspects = " and the antenna" if self._frequency_hz else ", the antenna and --format"
            return (
                f"no signal: only noise or single tones, at {level_db:.0f} dBFS. "
                f"Check the frequency, the gain{suspects}"
            )
        suspects = "--rate, --offset-hz, --format, --preset"
        if self._frequency_hz:
            suspects = "--freq and --preset"
        return (
            f"no packet in {self._described(band)}; the link is "
            f"{link.bandwidth_hz / 1e6:.2g} MHz wide. Check {suspects}"
        )


def jammed_shares(counters: Mapping[str, int]) -> str | None:
    """What interference took, in words, if that is worth a mention."""
    samples = max(counters["samples"], 1)
    shares = {"time": counters["jammed_samples"], "band": counters["jammed_band_samples"]}
    words = [
        f"{100 * min(jammed / samples, 1):.0f} % of the {what}"
        for what, jammed in shares.items()
        if jammed >= _NOTABLE_SHARE * samples
    ]
    return " and ".join(words) or None


def shed_work(counters: Mapping[str, int]) -> str | None:
    """What the receiver left out to keep up with a live source, if anything."""
    if not counters["shed_retries"] + counters["shed_frames"]:
        return None
    return (
        f"the receiver fell behind: {counters['shed_retries']} of the failed frames got no "
        f"further pass, and {counters['shed_frames']} got none. Use more --threads, a faster "
        "computer or a slower link"
    )


def _lost_frames(counters: Mapping[str, int]) -> str | None:
    if counters["good_frames"]:
        return "frames decode, but no packet has all of its frames: the input is cut or fades"
    if counters["unsupported_headers"]:
        return "the headers name a mode that this version does not have: update gr-otfs"
    if counters["bad_payloads"] > counters["shed_frames"]:
        return (
            "headers decode, but every payload fails its CRC: the signal is too weak or "
            "distorted for its modulation"
        )
    if counters["bad_payloads"]:
        return "headers decode, but the receiver was too far behind to try their payloads"
    if counters["preambles"]:
        return (
            "preambles without headers: the signal is weak, distorted, cut short or off frequency, "
            "or the transmitter has another link. Check the gain, the frequency and --preset"
        )
    return None
