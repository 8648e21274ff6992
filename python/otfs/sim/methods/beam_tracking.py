"""The echo's power in each receive beam, for transmit beams of several widths."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from ... import isac
from ...channel.random_paths import RandomPaths, complex_gaussian
from ...core import checks
from ...core.checks import ComplexArray, DoubleArray
from ...core.tables import table
from ...isac.array import antenna_count
from ...isac.power import checked_width
from ...isac.spreading import Beams
from ...waveform.frame import Frame
from .._studies import entries, listed
from . import Options, Outcome, Reading

_MAX_VALUES = 2**24
_FRAMES_KEPT = 101


def _separate_beams(rng: np.random.Generator, antennas: int, count: int, width: int) -> Beams:
    """Receive beams at random, far enough apart that their sets of this width share none."""
    places = np.sort(rng.choice(antennas - count * width, count, replace=False))
    return np.asarray(places + width * np.arange(count) + width // 2)


def _echo(
    paths: isac.ArrayPaths, message: ComplexArray, frame: Frame, antennas: int, width: int
) -> ComplexArray:
    """Of a frame with a total power of 1, without the prefix."""
    powers = isac.allocate_beams(paths.angles, isac.radar_power(paths.gains), antennas, width)
    sent = isac.spread(np.outer(isac.beam_weights(powers), message))
    return paths.echo(sent, frame)[:, frame.prefix_len :]


def _figure(
    title: str, snrs_db: list[float], widths: list[int], spectra: DoubleArray, beams: Beams
) -> Figure:
    figure = Figure(figsize=(6.4, 1 + 2 * len(snrs_db)), layout="constrained")
    figure.suptitle(title, fontsize="medium", parse_math=False)
    panels = figure.subplots(len(snrs_db), sharex=True, squeeze=False)[:, 0]
    for axes, snr_db, powers in zip(panels, snrs_db, spectra, strict=True):
        for width, power in zip(widths, powers, strict=True):
            axes.plot(np.arange(len(power)) + 1, power, linewidth=1, label=f"width {width}")
        top = np.full(len(beams), 1.08 * powers.max() - 0.08 * powers.min())
        axes.plot(beams + 1, top, "kv", markersize=4, label="paths")
        axes.set_title(f"Radar SNR {snr_db:g} dB", fontsize="small")
        axes.set_ylabel("Mean power")
    panels[-1].set_xlabel("Receive beam")
    panels[-1].legend(fontsize="small", ncol=4, loc="upper center", bbox_to_anchor=(0.5, -0.3))
    return figure


def run(title: str, settings: Mapping[str, Any], options: Options) -> Outcome:
    required = ["frame", "antennas", "channel", "widths", "radar_snr_db", "frames"]
    keys = entries("settings", settings, required, seed=0)
    antennas = antenna_count(keys["antennas"])
    channels = RandomPaths(
        **entries("channel", keys["channel"], ["paths", "max_delay", "max_doppler"])
    )
    shape = entries("frame", keys["frame"], ["M", "N"])
    frame = Frame(shape["M"], shape["N"], "rcp", 2 * int(channels.max_delay))
    checks.whole("antennas times samples", antennas * frame.length, 1, _MAX_VALUES)
    widths = [checked_width(width, antennas) for width in listed("widths", keys["widths"])]
    count = checks.whole("paths", channels.paths, 1, antennas // (max(widths) + 1))
    listed_db = listed("radar_snr_db", keys["radar_snr_db"])
    snrs_db = [checks.real("radar_snr_db", snr_db, -60, 100) for snr_db in listed_db]
    frames = options.capped(checks.whole("frames", keys["frames"], 1, 1_000_000))
    rng = np.random.default_rng(checks.seed_of(keys["seed"]))

    found, echo_powers = np.zeros((len(snrs_db), len(widths))), np.zeros(len(widths))
    kept = []
    for index in range(frames):
        spectra = np.empty((*found.shape, antennas))
        beams, drawn = _separate_beams(rng, antennas, count, max(widths)), channels.draw(None, rng)
        paths = isac.ArrayPaths(
            drawn.gains, drawn.delays, drawn.dopplers, isac.beam_angle(beams, antennas)
        ).round_trip(complex_gaussian(rng, (count,)))
        message = frame.modulate(rng.choice([-1, 1], frame.shape))
        noise = complex_gaussian(rng, (antennas, frame.data_cells))
        for j, width in enumerate(widths):
            echo = _echo(paths, message, frame, antennas, width)
            echo_powers[j] += isac.beam_powers(echo)[beams].mean() / frames
            for i, snr_db in enumerate(snrs_db):
                heard = echo + 10 ** (-snr_db / 20) * noise
                spectra[i, j] = isac.beam_powers(heard)
                found[i, j] += np.isin(isac.detect_beams(heard, count), beams).mean() / frames
        if index < _FRAMES_KEPT:
            kept.append((np.sum(abs(paths.gains) ** -2), beams, spectra))
    # The plot shows a typical frame: the one whose echoes have the median power.
    _, beams, spectra = sorted(kept, key=lambda entry: entry[0])[len(kept) // 2]
    losses_db = 10 * np.log10(echo_powers[0] / echo_powers)

    def read(request: Mapping[str, Any]) -> Reading:
        """How far the echo with this width lies under that with the first."""
        width = entries("read", request, ["width"])["width"]
        if width not in widths:
            raise ValueError(f"width is {checks.shown(width)}: use one of {widths}")
        return Reading(float(losses_db[widths.index(width)]), frames)

    header = ["width", "echo's loss, dB", *(f"paths found at {snr:g} dB" for snr in snrs_db)]
    rows = [
        [str(width), f"{loss:.2f}", *(f"{100 * share:.1f} %" for share in shares)]
        for width, loss, shares in zip(widths, losses_db, found.T, strict=True)
    ]
    data = {
        "frames": frames,
        "losses_db": losses_db.tolist(),
        "found": found.tolist(),
        "median_frame": {"beams": beams.tolist(), "powers": spectra.tolist()},
    }
    return Outcome(
        table([header, *rows]), data, read, lambda: _figure(title, snrs_db, widths, spectra, beams)
    )
