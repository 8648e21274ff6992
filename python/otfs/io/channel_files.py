"""Measured channels as Watermark and the uwa-channels library store them."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..channel.model import PROPAGATION_SPEEDS_M_S
from ..channel.replay import MAX_VALUES, check_shape
from ..core import checks
from .variables import Variable

_NEWEST_UWA_VERSION = 1


@dataclass(frozen=True)
class Request:
    """The part of a file to load, and the rates that replace its own."""

    time_rate_hz: float | None = None
    delay_rate_hz: float | None = None
    receiver: int = 0
    start_s: float = 0.0
    duration_s: float | None = None

    def rows(self, count: int, rate_hz: float) -> range:
        first = round(self.start_s * rate_hz)
        wanted = count if self.duration_s is None else math.ceil(self.duration_s * rate_hz) + 1
        if first and first > count - 2:
            raise ValueError(
                f"it is too short for a start_s of {self.start_s:g}: "
                f"it lasts {max(count - 1, 0) / rate_hz:.4g} s"
            )
        return range(first, min(first + wanted, count))


def _number(variables: Mapping[str, Variable], *names: str) -> float | None:
    """The first of these that there is, in any letter case."""
    by_lower_case = {name.lower(): name for name in variables}
    for name in filter(None, (by_lower_case.get(wanted.lower()) for wanted in names)):
        if math.prod(variables[name].shape) != 1:
            raise ValueError(f"{name} has shape {variables[name].shape}: store one number")
        return checks.real(name, variables[name].read(()).item())
    return None


def _rates_hz(
    variables: Mapping[str, Variable], request: Request, *names: tuple[str, ...]
) -> tuple[float, float]:
    rates = []
    for axis, own in zip(("time", "delay"), names, strict=True):
        given = getattr(request, f"{axis}_rate_hz")
        if (rate_hz := _number(variables, *own) if given is None else given) is None:
            raise ValueError(
                f"it lacks the rate of its {axis} axis: store {own[0]} beside the taps in a .npz "
                f"or .mat file, or give {axis}_rate_hz"
            )
        rates.append(
            checks.real(own[0] if given is None else f"{axis}_rate_hz", rate_hz, 1e-6, 1e13)
        )
    return rates[0], rates[1]


def _require_receiver(request: Request, count: int) -> None:
    if request.receiver >= count:
        raise ValueError(f"receiver is {request.receiver}, but it has {count}: count them from 0")


def _watermark(variables: Mapping[str, Variable], name: str, request: Request) -> dict[str, Any]:
    stored, shown = variables[name], name or "its array"
    if len(stored.shape) != 2:
        check_shape(shown, stored.shape)
    _require_receiver(request, 1)
    time_rate_hz, delay_rate_hz = _rates_hz(variables, request, ("fs_t",), ("fs_tau",))
    rows = request.rows(stored.shape[0], time_rate_hz)
    check_shape(shown, (len(rows), stored.shape[1]))
    opening_m_s, carrier_hz = _number(variables, "V0") or 0, _number(variables, "fc") or None
    if opening_m_s and not carrier_hz:
        raise ValueError("it has V0, but lacks the carrier that this shifts: store fc in hertz")
    return {
        "taps": stored.read((slice(rows.start, rows.stop),)),
        "time_rate_hz": time_rate_hz,
        "delay_rate_hz": delay_rate_hz,
        "interpolation": "linear" if name else "cubic",
        "carrier_hz": carrier_hz,
        "stretch": -opening_m_s / PROPAGATION_SPEEDS_M_S["water"],
    }


def _uwa_channels(variables: Mapping[str, Variable], request: Request) -> dict[str, Any]:
    stored = variables["h_hat"]
    if len(stored.shape) != 3:
        raise ValueError(
            f"h_hat has shape {stored.shape}: give three axes, which are delay, receiver and time"
        )
    if (version := _number(variables, "version") or 1) >= _NEWEST_UWA_VERSION + 1:
        raise ValueError(f"version {version:g} is newer than {_NEWEST_UWA_VERSION}: update gr-otfs")
    delays, receivers, times = stored.shape
    _require_receiver(request, receivers)
    time_rate_hz, delay_rate_hz = _rates_hz(
        variables, request, ("params.fs_time", "fs_time"), ("params.fs_delay", "fs_delay")
    )
    phase_name = next((name for name in ("phi_hat", "theta_hat") if name in variables), None)
    if phase_name:
        shape = variables[phase_name].shape
        if len(shape) != 2 or shape[0] != receivers:
            raise ValueError(
                f"{phase_name} has shape {shape}, and h_hat {stored.shape}: give them the axes "
                "receiver and time, and delay, receiver and time"
            )
        # The last row may lie one sample after the last phase.
        times = min(times, int(shape[1] / delay_rate_hz * time_rate_hz + 1e-6) + 1)
    rows = request.rows(times, time_rate_hz)
    check_shape(
        f"h_hat, as far as {phase_name} goes," if phase_name else "h_hat", (len(rows), delays)
    )
    factor = checks.real("f_resamp", _number(variables, "f_resamp") or 1, 0.99, 1.01)
    carrier_hz = _number(variables, "params.fc", "fc") or None
    if not carrier_hz and (factor != 1 or phase_name == "phi_hat"):
        raise ValueError("it lacks the carrier, which its motion needs: store params.fc in hertz")
    fields = {
        "taps": stored.read((slice(None), request.receiver, slice(rows.start, rows.stop))).T,
        "time_rate_hz": time_rate_hz,
        "delay_rate_hz": delay_rate_hz,
        "carrier_hz": carrier_hz,
        "stretch": 1 / factor - 1,
    }
    if phase_name:
        first, last = (row / time_rate_hz * delay_rate_hz for row in (rows[0], rows[-1]))
        if last - first >= MAX_VALUES // 4:
            raise ValueError(f"{phase_name} is too long: take a part, with start_s and duration_s")
        phases = variables[phase_name].read((request.receiver, slice(int(first), int(last) + 2)))
        places = np.linspace(first, last, max(round(last - first), 1) + 1) - int(first)
        phases = checks.real_array(phase_name, phases)
        fields["phase_rad"] = np.interp(places, np.arange(len(phases)), phases)
        fields["phase_drifts"] = phase_name == "phi_hat"
    return fields


def replay_fields(variables: Mapping[str, Variable], request: Request) -> dict[str, Any]:
    """The arguments of a `Replay`."""
    if "h_hat" in variables:
        return _uwa_channels(variables, request)
    for name in ("h", "H", ""):
        if name in variables:
            return _watermark(variables, name, request)
    found = ", ".join(list(variables)[:10]) or "no numbers"
    raise ValueError(
        f"it holds {found}, but no taps: name them h, with fs_t and fs_tau as Watermark does, or "
        "h_hat as uwa-channels does"
    )
