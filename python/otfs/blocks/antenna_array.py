"""Spatially spread OTFS as blocks, over the functions of `otfs.isac`."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
import pmt
from numpy.typing import ArrayLike

from ..channel.paths import Paths
from ..core import checks
from ..core.checks import ComplexArray, DoubleArray
from ..isac import power
from ..isac.angles import MAX_SOURCES, estimate_angles, track_beams
from ..isac.array import ArrayPaths, checked_angles, steering
from ..isac.precoding import Precoder
from ..isac.spreading import despread, spread
from ..waveform.frame import Frame
from .array_streams import MAX_PORTS, Signals, array_block, read_field, to_message

_ANGLES, _BEAMS, _TRUTH = map(pmt.intern, ["angles", "beams", "truth"])


def _array_paths(paths: object) -> ArrayPaths:
    if not isinstance(paths, ArrayPaths):
        raise ValueError(f"paths is {checks.shown(paths)}: give an otfs.isac.ArrayPaths")
    return paths


def _reflections(given: ArrayLike, paths: ArrayPaths) -> ComplexArray:
    gains = checks.complex_array("reflections", given, finite=True)
    if gains.size not in (1, paths.angles.size):
        raise ValueError(
            f"reflections has {gains.size} values: give one, or one for each of "
            f"{paths.angles.size} paths"
        )
    return np.resize(gains, paths.angles.shape)


class spatial_spreader(array_block):
    """`isac.spread`: from a vector of beams to the antennas, as a vector or with a port each."""

    def __init__(self, antennas: int, offset: float = 0, *, ports: bool = False) -> None:
        array = Signals.of_array(antennas, ports)
        super().__init__("otfs_spatial_spreader", [Signals(array.size)], [array], None)
        self._offset = checks.real("offset", offset, -array.size, array.size)

    def _process(self, rows: ComplexArray, index: int) -> ComplexArray:
        return spread(rows, self._offset)


class spatial_despreader(array_block):
    """`isac.despread`: from the antennas, as a vector or with a port each, to a vector of beams."""

    def __init__(self, antennas: int, offset: float = 0, *, ports: bool = False) -> None:
        array = Signals.of_array(antennas, ports)
        super().__init__("otfs_spatial_despreader", [array], [Signals(array.size)], None)
        self._offset = checks.real("offset", offset, -array.size, array.size)

    def _process(self, rows: ComplexArray, index: int) -> ComplexArray:
        return despread(rows, self._offset)


class beam_precoder(array_block):
    """From modulated frames to a vector of beams: each path's copy, precoded, on its own beams.

    A dictionary on the port "angles" steers the next frame. It holds `angles` and optionally
    `reflections`, one for each path; a reflection of 0 keeps the last one. The port "beams" gives
    each frame's `beam_powers`.

    Args:
        paths: The users' paths as the transmitter knows them. Their gains do not count.
        allocation: "equal"; "radar", by `reflections`; or "communication", by `user_shares`.
        width: How many neighbours share the power of each path's beam. Even.
        precode: Whether to move the paths to virtual delays and Dopplers, drawn from `seed`.

    Attributes:
        precoder: The `isac.Precoder`, which knows the channel that the users see, or None.
    """

    def __init__(
        self,
        frame: Frame,
        antennas: int,
        paths: ArrayPaths,
        *,
        allocation: str = "equal",
        total_power: float = 1,
        reflections: ArrayLike = 1,
        user_shares: ArrayLike = 1,
        width: int = 0,
        precode: bool = True,
        seed: int = 0,
    ) -> None:
        beams, length = Signals.of_array(antennas), checks.instance("frame", frame, Frame).length
        super().__init__("otfs_beam_precoder", [Signals(1)], [beams], length)
        paths = _array_paths(paths)
        self._antennas, self._width = beams.size, power.checked_width(width, beams.size)
        self._allocation = checks.choice(
            "allocation", allocation, ["equal", "radar", "communication"]
        )
        users, each = np.atleast_2d(paths.angles).shape
        shares = checks.real_array("user_shares", user_shares, 0)
        if shares.size not in (1, users) or not 0 < shares.max() < 1e30:
            raise ValueError(
                f"user_shares is {checks.shown(user_shares)}: "
                f"give one for each of {users} users, not all 0"
            )
        shares = np.resize(shares, users)
        self._by_user = power.communication_power(shares / shares.sum(), each).ravel()
        known = Paths(paths.gains, paths.delays, paths.dopplers, batch=True)
        self.precoder = Precoder(frame, known, seed=seed) if precode else None
        self.set_total_power(total_power)
        self._steer(paths.angles.ravel(), abs(_reflections(reflections, paths)).ravel())
        self.message_port_register_in(_ANGLES)
        self.set_msg_handler(_ANGLES, self._handle)
        self.message_port_register_out(_BEAMS)

    def set_total_power(self, total_power: float) -> None:
        self._total_power = checks.real("total_power", total_power, 0, 1e12)

    def _steer(self, angles: DoubleArray, reflections: ArrayLike) -> None:
        if self._allocation == "radar":
            shares = power.radar_power(reflections)
        else:
            shares = (
                power.equal_power(len(angles)) if self._allocation == "equal" else self._by_user
            )
        self._path_beams = np.array(
            [
                power.allocate_beams([angle], [share], self._antennas, self._width)
                for angle, share in zip(angles, shares, strict=True)
            ]
        )
        self._reflections = np.asarray(reflections)

    def _handle(self, message: Any) -> None:
        try:
            angles, heard = read_field(message, "angles"), read_field(message, "reflections")
            heard = self._reflections if heard is None else heard
            if angles is None or not len(angles) == len(heard) == len(self._reflections):
                raise ValueError("give an angle for each path")
            self._steer(angles, np.where(heard == 0, self._reflections, heard))
        except ValueError:
            self._counts["bad_messages"] += 1

    def _process(self, rows: ComplexArray, index: int) -> ComplexArray:
        powers = self._total_power * self._path_beams
        self.message_port_pub(_BEAMS, to_message(index, beam_powers=powers.sum(0)))
        weights = power.beam_weights(powers).T
        if self.precoder is None:
            return np.asarray(weights.sum(1, keepdims=True) * rows)
        return np.asarray(weights @ self.precoder.apply(rows[0]).reshape(len(powers), -1))


class array_channel(array_block):
    """From an array's frames to their echo at the array and, on later ports, each user's signal.

    Each frame passes `paths.apply` and `paths.round_trip(reflections).echo` on its own, so Doppler
    phases start again with it. The port "truth" gives each frame's `angles`.

    Args:
        motion: A function from the frame's number to what is added to the paths' angles.
        noise_var, echo_noise_var: At each user, and at each antenna.
        ports: Whether each antenna has a port, at the input and for the echo.
    """

    def __init__(
        self,
        frame: Frame,
        antennas: int,
        paths: ArrayPaths,
        *,
        reflections: ArrayLike = 1,
        motion: Callable[[int], ArrayLike] | None = None,
        noise_var: float = 0,
        echo_noise_var: float = 0,
        ports: bool = False,
        seed: int = 0,
    ) -> None:
        array, paths = Signals.of_array(antennas, ports), _array_paths(paths)
        users = checks.whole("the number of users", len(np.atleast_2d(paths.angles)), 1, MAX_PORTS)
        length = checks.instance("frame", frame, Frame).length
        super().__init__("otfs_array_channel", [array], [array, Signals(users, True)], length)
        if motion is not None and not callable(motion):
            raise ValueError(
                f"motion is {checks.shown(motion)}: give a function of the frame's number, or None"
            )
        self._frame, self._paths, self._motion = frame, paths, motion
        self._reflections = _reflections(reflections, paths)
        self._rng = np.random.default_rng(checks.seed_of(seed))
        self.set_noise_var(noise_var)
        self.set_echo_noise_var(echo_noise_var)
        # Paths that the frame cannot take are refused now, and not in the block's thread.
        self._paths_at(0).round_trip(self._reflections).echo(np.zeros((1, length)), frame)
        self.message_port_register_out(_TRUTH)

    def set_noise_var(self, noise_var: float) -> None:
        self._noise_var = checks.real("noise_var", noise_var, 0, 1e12)

    def set_echo_noise_var(self, echo_noise_var: float) -> None:
        self._echo_noise_var = checks.real("echo_noise_var", echo_noise_var, 0, 1e12)

    def _paths_at(self, index: int) -> ArrayPaths:
        paths = self._paths
        if self._motion is None:
            return paths
        turn = checks.real_array("motion", self._motion(index))
        if turn.size not in (1, paths.angles.size):
            raise ValueError(f"motion gives {turn.size} angles: give one, or one for each path")
        # A linear array hears a path from behind as its mirror image in front.
        angles = np.arcsin(np.sin(paths.angles + np.resize(turn, paths.angles.shape)))
        return ArrayPaths(paths.gains, paths.delays, paths.dopplers, angles)

    def _noisy(self, rows: ComplexArray, noise_var: float) -> ComplexArray:
        noise = self._rng.standard_normal((len(rows), 2 * rows.shape[1]), np.float32)
        return np.asarray(rows + math.sqrt(noise_var / 2) * noise.view(np.complex64))

    def _process(self, rows: ComplexArray, index: int) -> ComplexArray:
        paths = self._paths_at(index)
        echo = paths.round_trip(self._reflections).echo(rows, self._frame)
        users = np.atleast_2d(paths.apply(rows, self._frame))
        self.message_port_pub(_TRUTH, to_message(index, angles=paths.angles))
        return np.vstack(
            [self._noisy(echo, self._echo_noise_var), self._noisy(users, self._noise_var)]
        )


def _reflection_sizes(angles: DoubleArray, echo: ComplexArray, sent: ComplexArray) -> DoubleArray:
    """The root of each angle's echo power, less the noise's, over the power sent toward it."""
    vectors = steering(angles, len(echo)).astype(np.complex128)
    inverse = np.linalg.pinv(vectors.T)
    waveforms = inverse @ echo
    left = np.mean(abs(echo - vectors.T @ waveforms) ** 2, 1).sum()
    noise = left / max(len(echo) - len(angles), 1) * np.sum(abs(inverse) ** 2, 1)
    heard = np.maximum(np.mean(abs(waveforms) ** 2, 1) - noise, 0)
    lit = np.mean(abs(vectors @ sent) ** 2, 1)
    return np.asarray(np.sqrt(np.divide(heard, lit, out=np.zeros_like(lit), where=lit > 0)))


class angle_estimator(array_block):
    """Gives `angles` in radians on the port "angles", for each `samples` items from an array.

    Args:
        count: As in `isac.estimate_angles`, whose result comes in rising order.
        track: In place of `count`, the paths' first angles. `isac.track_beams` then follows them
            with this `width`, and the result keeps their order.
        reference: Adds an input for what the array sent, and `reflections` to the messages: the
            size of each angle's reflection coefficient, or 0 for a path with no echo.
        ports: Whether each antenna has a port, at both inputs.
    """

    def __init__(
        self,
        antennas: int,
        samples: int,
        count: int | None = None,
        *,
        track: ArrayLike | None = None,
        width: int = 2,
        reference: bool = False,
        ports: bool = False,
    ) -> None:
        array, length = Signals.of_array(antennas, ports), checks.whole("samples", samples, 1)
        super().__init__("otfs_angle_estimator", [array] * (2 if reference else 1), [], length)
        if count is not None and track is not None:
            raise ValueError("both count and track are given: give one")
        most = min(2 * length * array.size // (2 * length + 1), MAX_SOURCES)
        self._count = None if count is None else checks.whole("count", count, 0, most)
        self._tracked: DoubleArray | None = None if track is None else checked_angles(track).ravel()
        self._width = 0 if track is None else power.checked_width(width, array.size)
        self._antennas = array.size
        self.message_port_register_out(_ANGLES)

    def _process(self, rows: ComplexArray, index: int) -> None:
        echo, sent = rows[: self._antennas], rows[self._antennas :]
        if self._tracked is None:
            angles = estimate_angles(echo, self._count if echo.any() else None)
            heard = np.ones(len(angles), bool)
        else:
            angles = track_beams(self._tracked, echo, self._width)
            heard, self._tracked = angles != self._tracked, angles
        fields = {"angles": angles}
        if len(sent):
            fields["reflections"] = np.zeros(len(angles))
            if heard.any():
                fields["reflections"][heard] = _reflection_sizes(angles[heard], echo, sent)
        self.message_port_pub(_ANGLES, to_message(index, **fields))
