"""Live views on Qt and pyqtgraph. `from gnuradio import otfs` does not import this package."""

# pyqtgraph takes the Qt binding that is already loaded, and GNU Radio 3.10 needs this one.
import PyQt5.QtWidgets  # noqa: F401

from .beams import beam_sink
from .heat_map import HeatMap
from .measurement import link_totals_sink
from .radar import range_doppler_sink
from .radio_status import radio_status_sink
from .sinks import constellation_sink, delay_doppler_sink, link_quality_sink

__all__ = [
    "HeatMap",
    "beam_sink",
    "constellation_sink",
    "delay_doppler_sink",
    "link_quality_sink",
    "link_totals_sink",
    "radio_status_sink",
    "range_doppler_sink",
]
