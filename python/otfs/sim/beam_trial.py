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
from .frame_trial import FrameTrial
from .trial import Random, register_trial

_MAX_BEAMS = 64


def draw_angles(rng: np.random.Generator, count: int, paths: int, separation: float) -> DoubleArray:
    """(count, paths): uniform over the half plane, given that no two are nearer than this."""
    packed = np.sort(rng.uniform(0, np.pi - (paths - 1) * separation, (count, paths)))
    return np.asarray(rng.permuted(packed + separation * np.arange(paths) - np.pi / 2, axis=1))


def couplings(angles: DoubleArray, antennas: int, *, on_grid: bool) -> NDArray[np.complex128]:
    """(..., paths, beams): how much of the beam for each path leaves along each path.

    A steered beam points at its path. One `on_grid` is the nearest of spatial spreading, whose
    grid is turned to meet the first path (remark 7-1 of S. Li's thesis).
    """
    sines = aims = np.sin(angles)
    if on_grid:
        first = sines[..., :1]
        aims = first + np.rint((sines - first) * antennas / 2) * 2 / antennas
    beams = steering_of_sines(aims, antennas).conj()
    return np.asarray(steering_of_sines(sines, antennas) @ beams.swapaxes(-1, -2))


@register_trial("beams")
class BeamTrial(FrameTrial):
    defaults: ClassVar[Mapping[str, Any]] = {
        **FrameTrial.defaults,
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
                    f"{own['waveform'].upper()} has no precoder: use 'precoding: false'"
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
            mixing = couplings(angles, own["antennas"], on_grid=own["beams"] == "spread")[:, :size]
        amplitudes = self._amplitudes(gains.shape, random).reshape(count, 1, -1)
        # (count, the first user's paths, every user's beams)
        links = gains[:, 0, :, None] * mixing * amplitudes
        if not own["precoding"]:
            # Every beam has the same samples, so crosstalk only changes the paths' gains.
            known = Paths(links.sum(-1), delays[:, 0], dopplers[:, 0], batch=True)
            return known.apply(sent, self.frame), known, 0.0

        assert isinstance(self.frame, Frame)
        precoder = Precoder(self.frame, Paths(gains, delays, dopplers), seed=random("indices"))
        wanted, virtual = np.einsum("ipp->ip", links[..., :size]), precoder.effective()
        known = Paths(wanted, virtual.delays[:, 0], virtual.dopplers[:, 0], batch=True)
        if own["beams"] == "separate":
            return known.apply(sent, self.frame), known, 0.0
        beams = precoder.apply(sent[:, None]).reshape(count, users * size, -1)
        each = Paths(np.ones((count, size, 1)), delays[:, 0, :, None], dopplers[:, 0, :, None])
        crosstalk = (abs(links) ** 2).sum((1, 2)) - (abs(wanted) ** 2).sum(1)
        return each.apply(links @ beams, self.frame).sum(1), known, np.maximum(crosstalk, 0)
