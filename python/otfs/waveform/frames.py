"""The frame of any waveform, from its name or from its kernel."""

import dataclasses
from collections.abc import Mapping
from typing import Any

from .. import _native
from ..core import checks, settings_files
from .base import BaseFrame
from .frame import Frame, Pilot, SequenceFrame
from .ofdm import CombFrame, OfdmFrame
from .registry import built_in_options, keeps_rows, waveform_kernel, waveform_names


def make_frame(
    waveform: str, M: int, N: int, *, options: Mapping[str, float] | None = None, **fields: Any
) -> BaseFrame:
    """A frame of one of `waveform_names()`, which channels, estimators and detectors all take.

    Args:
        options: The waveform's own. "afdm" has `chirp_rate`, which is 2*M*c1 (3), and `c2`.
        fields: Those of `Frame` for "otfs" and for a waveform that works along rows. The others
            take those of `OfdmFrame`.
    """
    name = checks.choice("waveform", waveform, waveform_names())
    given = checks.numeric_options({} if options is None else options)
    usual: Any = Frame if keeps_rows(name) else OfdmFrame
    for key in fields.keys() & built_in_options(name):
        raise ValueError(f"{key} is an option of {name}: give it in options={{...}}")
    fields = settings_files.with_known_keys(fields, [f.name for f in dataclasses.fields(usual)][2:])
    frame: BaseFrame
    if name == usual.waveform:
        frame = usual(M, N, **fields)
        waveform_kernel(name, given, frame.M, frame.N)  # refuses options
    else:
        general = SequenceFrame if usual is Frame else CombFrame
        frame = general(M, N, waveform=name, waveform_options=given, **fields)
    return frame


def frame_like(kernel: _native.Frame, pilot: _native.Pilot) -> BaseFrame:
    """The description of a kernel's frame, with this pilot."""
    fields: dict[str, Any] = {"prefix_len": kernel.prefix_len}
    if keeps_rows(kernel.waveform.name):
        fields["prefix"] = kernel.prefix.name
        if pilot.taps:
            own = Pilot(
                pilot.kind.name, pilot.taps, first_delay=pilot.first_delay, boost_db=pilot.boost_db
            )
            is_in_middle = pilot.row == (kernel.M - own.rows) // 2
            fields["pilot"] = own if is_in_middle else dataclasses.replace(own, row=pilot.row)
    else:
        usual_taps = (0, kernel.prefix_len + 1 - pilot.first_delay)
        fields |= {
            "pilots": pilot.comb_rows,
            "pilot_period": pilot.period,
            "boost_db": pilot.boost_db,
            "taps": None if pilot.taps in usual_taps else pilot.taps,
            "first_delay": pilot.first_delay,
            "scrambled": pilot.is_scrambled,
        }
    waveform = kernel.waveform
    return make_frame(waveform.name, kernel.M, kernel.N, options=waveform.options, **fields)
