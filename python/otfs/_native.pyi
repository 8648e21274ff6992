"""The compiled kernels and blocks. Arrays go in and come out flat."""

from collections.abc import Mapping, Sequence
from typing import Any, ClassVar, overload

import numpy as np
from gnuradio import gr
from numpy.typing import NDArray

_Complexes = NDArray[np.complex64]
_Floats = NDArray[np.float32]
_Doubles = NDArray[np.float64]
_Bits = NDArray[np.uint8]
_Indices = NDArray[np.int64]
_Options = Mapping[str, float]

MAX_AMPLITUDE: float
MAX_LLR: float
MAX_PATHS: int
MAX_TAPS: int
DEFAULT_DRAIN: int
DEFAULT_LEAD_IN: int
DEFAULT_QUEUE_LIMIT: int
DEFAULT_SNAPSHOT_RATE_HZ: float
MAX_THREADS: int

def instruction_sets() -> list[str]: ...
def active_instruction_set() -> str: ...
def use_instruction_set(name: str, /) -> None: ...

# Waveform

class Prefix:
    __members__: ClassVar[dict[str, Prefix]]

class PilotKind:
    __members__: ClassVar[dict[str, PilotKind]]

class Pilot:
    @overload
    def __init__(self) -> None: ...
    @overload
    def __init__(
        self, kind: PilotKind, taps: int, first_delay: int, row: int, boost_db: float, /
    ) -> None: ...

class Frame:
    length: int
    lead: int
    known_rows: tuple[int, int]
    def __init__(
        self, M: int, N: int, prefix: Prefix, prefix_len: int, pilot: Pilot, /
    ) -> None: ...
    def pilot_grid(self) -> _Complexes: ...
    def place(self, data: _Complexes, /) -> _Complexes: ...

class ZakTransform:
    def __init__(self, frame: Frame, /) -> None: ...
    def modulate(self, grids: _Complexes, /) -> _Complexes: ...
    def demodulate(self, samples: _Complexes, /) -> _Complexes: ...

class Constellation:
    points: _Complexes
    def __init__(self, points: Sequence[complex], /) -> None: ...
    @staticmethod
    def named(name: str, /) -> Constellation: ...
    @staticmethod
    def names() -> list[str]: ...
    def map(self, bits: _Bits, /) -> _Complexes: ...
    def demap(
        self, observed: _Complexes, precisions: _Floats, priors: _Floats | None, /
    ) -> _Floats: ...

# Channel

class Channels:
    @overload
    def __init__(self, gains: _Complexes, delays: _Doubles, dopplers: _Doubles, /) -> None: ...
    @overload
    def __init__(self, gains: _Complexes, first_delay: int, /) -> None: ...
    def apply(self, indices: _Indices, frame: Frame, samples: _Complexes, /) -> _Complexes: ...
    def taps(self, index: int, frame: Frame, /) -> tuple[_Complexes, int]: ...

class EmulatedPath:
    def __init__(self, gain: complex, delay: float, doppler: float, fading: bool, /) -> None: ...

class FrontEndSettings:
    phase_noise_rad: float
    spurs: list[tuple[float, complex]]
    image: complex
    dc: complex
    full_scale: float
    bits: int

class EmulatorSettings:
    front_end: FrontEndSettings
    paths: list[EmulatedPath]
    noise_var: float
    carrier_offset: float
    clock_offset_ppm: float
    start_time: float
    seed: int

class Emulator:
    first_delay: int
    taps: int
    def __init__(self, settings: EmulatorSettings, /) -> None: ...
    def process(
        self, samples: _Complexes, last: bool, report: bool, /
    ) -> tuple[_Complexes, _Complexes]: ...
    def set_noise_var(self, noise_var: float, /) -> None: ...
    def set_carrier_offset(self, carrier_offset: float, /) -> None: ...
    def set_dopplers(self, dopplers: Sequence[float], /) -> None: ...

# Plugins

def register_detector(name: str, maker: object, /) -> None: ...
def register_estimator(name: str, maker: object, /) -> None: ...

# Detection

def detector_names() -> list[str]: ...

class OfdmDetector:
    def __init__(
        self,
        timing: Frame,
        constellation: Constellation,
        joint: bool,
        neighbours: int,
        pilots: _Complexes,
        /,
    ) -> None: ...
    def detect(
        self,
        grids: _Complexes,
        channels: Channels,
        indices: _Indices,
        noise_vars: _Floats,
        priors: _Floats | None,
        /,
    ) -> tuple[tuple[_Complexes, _Floats, _Complexes, _Complexes], _Floats]: ...

class Detector:
    def __init__(
        self, name: str, frame: Frame, constellation: Constellation, options: _Options, /
    ) -> None: ...
    def detect(
        self,
        grids: _Complexes,
        channels: Channels,
        indices: _Indices,
        noise_vars: _Floats,
        priors: _Floats | None,
        /,
    ) -> tuple[tuple[_Complexes, _Floats, _Complexes, _Complexes], _Floats]: ...

def matched_filter_bound(
    frame: Frame,
    constellation: Constellation,
    grids: _Complexes,
    channels: Channels,
    indices: _Indices,
    noise_vars: _Floats,
    sent: _Complexes,
    /,
) -> tuple[tuple[_Complexes, _Floats, _Complexes, _Complexes], _Floats]: ...

# Estimation

def estimator_names() -> list[str]: ...
def delay_doppler_response(
    channels: Channels, index: int, frame: Frame, oversampling: int, tapered: bool, /
) -> tuple[_Complexes, int, _Doubles]: ...

class Estimator:
    def __init__(self, name: str, frame: Frame, options: _Options, /) -> None: ...
    def estimate(self, grid: _Complexes, /) -> dict[str, Any]: ...
    def refine(
        self, grid: _Complexes, means: _Complexes, variances: _Floats, /
    ) -> dict[str, Any]: ...

def equalize_curves(
    frame: Frame, grid: _Complexes, curves: _Complexes, first_delay: int, noise_var: float, /
) -> tuple[_Complexes, _Floats, float]: ...
def symbol_variances(constellation: Constellation, llrs: _Floats, /) -> _Floats: ...

# Radar

class Radar:
    def __init__(
        self,
        length: int,
        max_delay: int,
        max_doppler: int,
        false_alarm: float,
        oversampling: float,
        remove_clutter: bool,
        /,
    ) -> None: ...
    def map(self, sent: _Complexes, echo: _Complexes, /) -> _Floats: ...
    def detect(self, power: _Floats, /) -> list[tuple[float, float, float, float]]: ...

def remove_clutter(
    sent: _Complexes, echo: _Complexes, length: int, max_delay: int, /
) -> _Complexes: ...
def fit_targets(
    frame: Frame,
    sent: _Complexes,
    echo: _Complexes,
    max_delay: float,
    max_doppler: float,
    most: int,
    false_alarm: float,
    ideal_delays: bool,
    /,
) -> tuple[list[tuple[complex, float, float]], float]: ...

# Coding

def ldpc_graph(k: int, n: int, /) -> tuple[int, int, list[list[tuple[int, int]]]]: ...
def code_names() -> list[str]: ...
def link_code_names() -> list[str]: ...

class Code:
    def __init__(self, name: str, k: int, n: int, options: dict[str, float], /) -> None: ...
    def encode(self, bits: _Bits, /) -> _Bits: ...
    def decode(self, llrs: _Floats, /) -> _Bits: ...
    def polynomials(self) -> tuple[list[int], int, str] | None: ...
    def decode_soft(self, llrs: _Floats, /) -> tuple[_Bits, _Floats]: ...

# Link

class Mode:
    def __init__(self, modulation: str, code: str, code_rate: str, /) -> None: ...
    @staticmethod
    def code_rate_names() -> list[str]: ...

class LinkSettings:
    sample_rate_hz: float
    samples_per_symbol: int
    rolloff: float
    level: float
    max_cfo_hz: float
    estimator: str
    estimator_options: _Options
    detector: str
    detector_options: _Options
    iterations: int
    def __init__(self, frame: Frame, mode: Mode, /) -> None: ...

class LinkFormat:
    MAX_PACKET_BYTES: ClassVar[int]
    MIN_HEADER_CELLS: ClassVar[int]
    burst_samples: int
    preamble_length: int
    frame_bytes: int
    mean_power: float
    def __init__(self, settings: LinkSettings, /) -> None: ...
    @staticmethod
    def highest_level(frame: Frame, /) -> float: ...
    def frames_for(self, packet_bytes: int, /) -> int: ...

def encode_packets(link: LinkFormat, packets: Sequence[bytes], seq: int, /) -> _Complexes: ...
def shape_bursts(link: LinkFormat, symbols: _Complexes, /) -> _Complexes: ...
def synchronize(
    link: LinkFormat, samples: _Complexes, /
) -> list[tuple[_Complexes, int, float]]: ...

class PacketReceiver:
    def __init__(self, link: LinkFormat, /) -> None: ...
    def receive(
        self, symbols: _Complexes, sample: int, cfo_hz: float, /
    ) -> dict[str, Any] | None: ...

# Blocks

class queued_block(gr.block):
    def counters(self) -> dict[str, int]: ...

class packet_encoder(queued_block):
    def __init__(self, link: LinkFormat, queue_limit: int, /) -> None: ...
    def _post_bytes(self, payload: bytes, /) -> None: ...

class pilot_inserter(queued_block):
    def __init__(self, frame: Frame, /) -> None: ...

class fec_encoder(queued_block):
    def __init__(self, code: str, k: int, n: int, options: dict[str, float], /) -> None: ...

class fec_decoder(queued_block):
    def __init__(self, code: str, k: int, n: int, options: dict[str, float], /) -> None: ...

class modulator(queued_block):
    def __init__(self, frame: Frame, /) -> None: ...

class burst_shaper(queued_block):
    def __init__(
        self, link: LinkFormat, gap: int, continuous: bool, lead_in: int, drain: int, /
    ) -> None: ...

class frame_transmitter(queued_block):
    def __init__(
        self, link: LinkFormat, gap: int, continuous: bool, lead_in: int, drain: int, /
    ) -> None: ...

class channel_emulator(queued_block):
    def __init__(self, settings: EmulatorSettings, /) -> None: ...
    def set_noise_var(self, noise_var: float, /) -> None: ...
    def set_carrier_offset(self, carrier_offset: float, /) -> None: ...
    def set_dopplers(self, dopplers: Sequence[float], /) -> None: ...

class synchronizer(queued_block):
    def __init__(self, link: LinkFormat, /) -> None: ...
    def seconds(self) -> float: ...

class demodulator(queued_block):
    def __init__(self, frame: Frame, /) -> None: ...

class channel_estimator(queued_block):
    @overload
    def __init__(self, link: LinkFormat, /) -> None: ...
    @overload
    def __init__(self, frame: Frame, name: str, options: _Options, /) -> None: ...

class detector(queued_block):
    @overload
    def __init__(self, link: LinkFormat, /) -> None: ...
    @overload
    def __init__(
        self, frame: Frame, name: str, constellation: Constellation, options: _Options, /
    ) -> None: ...

class packet_decoder(queued_block):
    def __init__(self, link: LinkFormat, /) -> None: ...

class frame_receiver(queued_block):
    def __init__(self, link: LinkFormat, snapshot_rate_hz: float, threads: int, /) -> None: ...
    @property
    def threads(self) -> int: ...
    def stage_seconds(self) -> dict[str, float]: ...

def bytes_to_pdu(payload: bytes, /) -> object: ...
def count_holders(block: object) -> int: ...
def forward_port(outer: object, port: str, inner: object) -> None: ...
def read_pdu(pdu: object, /) -> tuple[bytes, dict[str, Any]]: ...
def hold_thread_state(hold: bool, /) -> None: ...
