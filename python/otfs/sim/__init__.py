"""Monte Carlo simulation: experiments, the kinds of trial, and their results."""

from . import beam_trial, frame_trial, link_trial  # noqa: F401 (they register their kinds)
from .experiment import Experiment
from .results import Curve, Point, Result, load_result
from .runner import sweep
from .statistics import Measurement
from .trial import Trial, register_trial

__all__ = [
    "Curve",
    "Experiment",
    "Measurement",
    "Point",
    "Result",
    "Trial",
    "load_result",
    "register_trial",
    "sweep",
]
