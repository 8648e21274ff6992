"""The trial `beams`: one frame to the first user of an array that has a beam for each path."""

import math
from collections.abc import Mapping
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray

from ..channel.paths import Paths, Taps
from ..channel.random_paths import RandomPaths
from ..core import checks
from ..core.checks import ComplexArray, DoubleArray
from ..isac.array import antenna_count, steering_of_sines
from ..isac.power import max_min_shares
from ..isac.precoding import Precoder
from ..waveform.frame import Frame
from .antennas import ANTENNA_DEFAULTS
from .frame_trial import FrameTrial
from .trial import Random, register_trial

_MAX_BEAMS = 64


def draw_angles(rng: np.random.Generator, count: int, paths: int, separation: float) -> DoubleArray:
    """(count, paths): uniform over the half plane, given that no two are nearer than this."""
    packed = np.sort(rng.uniform(0, np.pi - (paths - 1) * separation, (count, paths)))
    return np.asarray(rng.permuted(packed + separation * np.arange(paths) - np.pi / 2, axis=1))


def beam_sines(angles: DoubleArray, antennas: int, *, on_grid: bool) -> DoubleArray:
    """(..., beams): the sine of the angle at which each path's beam points.

    A steered beam points at its path. One `on_grid` is the nearest of spatial spreading, whose
    grid is turned to meet the first path (remark 7-1 of S. Li's thesis).
    """
    sines = np.sin(angles)
    first = sines[..., :1]
    return first + np.rint((sines - first) * antennas / 2) * 2 / antennas if on_grid else sines


def couplings(angles: DoubleArray, antennas: int, *, on_grid: bool) -> NDArray[np.complex128]:
    """(..., paths, beams): how much of the beam for each path leaves along each path."""
    beams = steering_of_sines(beam_sines(angles, antennas, on_grid=on_grid), antennas).conj()
    return np.asarray(steering_of_sines(np.sin(angles), antennas) @ beams.swapaxes(-1, -2))


def charged(amplitudes: DoubleArray, sines: DoubleArray, antennas: int) -> DoubleArray:
    """(..., beams): scaled so that beams with the same samples radiate what separate ones would.

    Where such beams overlap they add in amplitude, and not in power.
    """
    weights = (amplitudes[..., None] * steering_of_sines(sines, antennas)).sum(-2)
    excess = (abs(weights) ** 2).sum(-1) / (amplitudes**2).sum(-1)
    return np.asarray(amplitudes / np.sqrt(excess)[..., None])


@register_trial("beams")
class BeamTrial(FrameTrial):
    defaults: ClassVar[Mapping[str, Any]] = {
        **{key: value for key, value in FrameTrial.defaults.items() if key not in ANTENNA_DEFAULTS},
        "beams": "separate",
        "precoding": True,
        "allocation": "equal",
        "antennas": 128,
        "users": 1,
        "separation_deg": 0,
    }

    def __init__(self, settings: Mapping[str, Any]) -> None:
        super().__init__(settings)
        own, model = self.settings, self.channel.model
        own["beams"] = checks.choice("beams", own["beams"], ["separate", "spread", "steered"])
        own["allocation"] = checks.choice("allocation", own["allocation"], ["equal", "radar"])
        own["antennas"] = antenna_count(own["antennas"])
        if not isinstance(model, RandomPaths) or model.fractional_delay or self.estimator:
            raise ValueError("beams need known random paths with whole delays: use 'random'")
        if "amplifier" in own:
            raise ValueError("an array's amplifiers are not modelled: use 'kind: frames' for one")
        self.model = model
        checks.whole("paths", model.paths, 1, _MAX_BEAMS)
        own["users"] = checks.whole("users", own["users"], 1, _MAX_BEAMS // model.paths)
        widest = 180 / (own["users"] * model.paths)
        own["separation_deg"] = checks.real("separation_deg", own["separation_deg"], 0, widest)
        if not isinstance(own["precoding"], bool):
            raise ValueError(f"precoding is {checks.shown(own['precoding'])}: use true or false")
        if own["precoding"]:
            if not isinstance(self.frame, Frame):
                raise ValueError(
                    f"{self.frame.waveform.upper()} has no precoder: use 'precoding: false'"
                )
            needed = Precoder(self.frame, model.draw()).receiver_frame.prefix_len
            if self.frame.prefix_len < needed:
                raise ValueError(
                    f"prefix_len is {self.frame.prefix_len}, less than the virtual delays: "
                    f"use {needed}"
                )
        if own["beams"] != "separate":
            self.batch = max(1, self.batch // own["users"])

    def _amplitudes(self, shape: tuple[int, ...], random: Random) -> DoubleArray:
        """Of each user's beams, whose mean power is 1."""
        if self.settings["allocation"] == "equal":
            return np.ones(shape)
        echoes = random("reflections").exponential(size=shape)
        return np.asarray(np.sqrt(shape[-1] * max_min_shares(echoes)))

    def _streams(self, sent: ComplexArray, users: int, random: Random) -> ComplexArray:
        """(count, users, length): the first user's frames, and the others' with their own data."""
        shape = (len(sent), users - 1, self.frame.data_cells)
        others = self.frame.place(random("others").choice(self.constellation.points, shape))
        return np.concatenate([sent[:, None], self.frame.modulate(others)], axis=1)

    def _propagate(
        self, sent: ComplexArray, random: Random
    ) -> tuple[ComplexArray, Paths | Taps, float | DoubleArray]:
        own, count, size = self.settings, len(sent), self.model.paths
        users = 1 if own["beams"] == "separate" else own["users"]
        drawn = self.model.draw(count * users, random("channel"))
        gains, delays, dopplers = (
            part.reshape(count, users, size) for part in (drawn.gains, drawn.delays, drawn.dopplers)
        )
        mixing: NDArray[Any] = np.eye(size)
        if own["beams"] != "separate":
            apart = math.radians(own["separation_deg"])
            angles = draw_angles(random("angles"), count, users * size, apart)
            on_grid = own["beams"] == "spread"
            aims = beam_sines(angles, own["antennas"], on_grid=on_grid)
            mixing = couplings(angles, own["antennas"], on_grid=on_grid)[:, :size]
        amplitudes = self._amplitudes(gains.shape, random)
        if not own["precoding"] and own["beams"] != "separate":
            amplitudes = charged(amplitudes, aims.reshape(gains.shape), own["antennas"])
        # (count, the first user's paths, every user's beams)
        links = gains[:, 0, :, None] * mixing * amplitudes.reshape(count, 1, -1)
        streams = self._streams(sent, users, random)
        each = Paths(np.ones((count, size, 1)), delays[:, 0, :, None], dopplers[:, 0, :, None])
        if not own["precoding"]:
            # A user's beams have the same samples, so their crosstalk only changes the gains.
            by_user = links.reshape(count, size, users, size).sum(-1)
            known = Paths(by_user[..., 0], delays[:, 0], dopplers[:, 0], batch=True)
            if users == 1:
                return known.apply(sent, self.frame), known, 0.0
            crosstalk = (abs(by_user[..., 1:]) ** 2).sum((1, 2))
            return each.apply(by_user @ streams, self.frame).sum(1), known, crosstalk

        assert isinstance(self.frame, Frame)
        precoder = Precoder(self.frame, Paths(gains, delays, dopplers), seed=random("indices"))
        wanted, virtual = np.einsum("ipp->ip", links[..., :size]), precoder.effective()
        known = Paths(wanted, virtual.delays[:, 0], virtual.dopplers[:, 0], batch=True)
        if own["beams"] == "separate":
            return known.apply(sent, self.frame), known, 0.0
        beams = precoder.apply(streams).reshape(count, users * size, -1)
        crosstalk = (abs(links) ** 2).sum((1, 2)) - (abs(wanted) ** 2).sum(1)
        return each.apply(links @ beams, self.frame).sum(1), known, np.maximum(crosstalk, 0)
