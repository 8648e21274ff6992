"""The compiled kernels. Arrays go in and come out flat."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, ClassVar, overload

import numpy as np
from numpy.typing import NDArray

_Complexes = NDArray[np.complex64]
_Floats = NDArray[np.float32]
_Doubles = NDArray[np.float64]
_Bits = NDArray[np.uint8]
_Indices = NDArray[np.int64]
_Options = Mapping[str, float]
# Decisions, LLRs, means, equalised symbols, their precisions, and the history.
_Detections = tuple[_Complexes, _Floats, _Complexes, _Complexes, _Floats, _Floats]
# Three numbers for each frame, and then its paths or else its taps.
_Estimates = tuple[_Doubles, list[list[tuple[complex, float, float]]], _Complexes]

MAX_AMPLITUDE: float
MAX_LLR: float
MAX_PATHS: int
MAX_ANTENNAS: int
MAX_LAYERS: int
MAX_TAPS: int
MAX_WIENER_WEIGHTS: int

def instruction_sets() -> list[str]: ...
def active_instruction_set() -> str: ...
def are_usable(values: _Complexes, /) -> bool: ...
def use_instruction_set(name: str, /) -> None: ...

# Waveform

class Prefix:
    __members__: ClassVar[dict[str, Prefix]]
    name: str

class PilotKind:
    __members__: ClassVar[dict[str, PilotKind]]
    name: str

class Domain:
    __members__: ClassVar[dict[str, Domain]]
    delay_doppler: ClassVar[Domain]
    time_frequency: ClassVar[Domain]
    spread: ClassVar[Domain]
    delay_sequence: ClassVar[Domain]

class Waveform:
    name: str
    domain: Domain
    options: dict[str, float]
    @overload
    def __init__(self, name: str, options: dict[str, float], /) -> None: ...
    @overload
    def __init__(
        self, name: str, options: dict[str, float], domain: Domain, matrix: _Complexes, /
    ) -> None: ...
    @staticmethod
    def names() -> list[str]: ...

class Pilot:
    kind: PilotKind
    taps: int
    first_delay: int
    row: int
    boost_db: float
    comb_rows: int
    period: int
    is_scrambled: bool
    layers: int
    def for_layers(self, layers: int, row: int, /) -> Pilot: ...
    @overload
    def __init__(self) -> None: ...
    @overload
    def __init__(
        self, kind: PilotKind, taps: int, first_delay: int, row: int, boost_db: float, /
    ) -> None: ...
    @staticmethod
    def comb(
        rows: int, taps: int, first_delay: int, boost_db: float, period: int, is_scrambled: bool, /
    ) -> Pilot: ...

class Frame:
    M: int
    N: int
    prefix: Prefix
    prefix_len: int
    pilot: Pilot
    waveform: Waveform
    domain: Domain
    length: int
    lead: int
    pilot_interval: int
    data_cells: int
    def __init__(
        self, M: int, N: int, prefix: Prefix, prefix_len: int, pilot: Pilot, waveform: Waveform, /
    ) -> None: ...
    def stacked(self) -> Frame: ...
    def with_pilot(self, pilot: Pilot, /) -> Frame: ...
    def with_known_cells(self, cells: Sequence[int], /) -> Frame: ...
    def data_mask(self) -> NDArray[np.bool_]: ...
    def pilot_grid(self) -> _Complexes: ...
    def place(self, data: _Complexes, /) -> _Complexes: ...

class Modulator:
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
    def __init__(
        self, gain: complex, delay: float, doppler: float, fading: bool, one_sided: bool, /
    ) -> None: ...

class ReplaySettings:
    def __init__(self, rows: _Complexes, is_cubic: bool, /) -> None: ...
    def played(
        self, tap_spacing: float, rows_a_sample: float, first_row: float, /
    ) -> ReplaySettings: ...

class TrackSettings:
    MOST_LEAD: ClassVar[int]
    def __init__(self, points: _Doubles, points_a_sample: float, first_point: float, /) -> None: ...

class AmplifierSettings:
    def __init__(self, saturation: float, smoothness: float, /) -> None: ...

class FrontEndSettings:
    phase_noise_rad: float
    spurs: list[tuple[float, complex]]
    image: complex
    dc: complex
    full_scale: float
    bits: int

class InterfererSettings:
    gain: float
    bandwidth: float
    frequencies: list[float]
    burst: float
    duty: float
    def set_recording(self, samples: _Complexes, /) -> None: ...

class EmulatorSettings:
    front_end: FrontEndSettings
    amplifier: AmplifierSettings
    interferers: list[InterfererSettings]
    paths: list[EmulatedPath]
    noise_var: float
    carrier_offset: float
    carrier_drift: float
    replay: ReplaySettings
    tracks: TrackSettings
    clock_offset_ppm: float
    start_time: float
    seed: int

class AntennaSettings:
    def __init__(
        self, tx: int, rx: int, tx_mixing: Sequence[float], rx_mixing: Sequence[float], /
    ) -> None: ...

class Emulator:
    first_delay: int
    taps: int
    def __init__(self, settings: EmulatorSettings, antennas: AntennaSettings, /) -> None: ...
    @staticmethod
    def restore(saved: Sequence[bytes], antennas: AntennaSettings, /) -> Emulator: ...
    def save(self) -> list[bytes]: ...
    def process(
        self, samples: _Complexes, last: bool, report: bool, /
    ) -> tuple[_Complexes, _Complexes]: ...
    def set_noise_var(self, noise_var: float, /) -> None: ...
    def set_carrier_offset(self, carrier_offset: float, /) -> None: ...
    def set_dopplers(self, dopplers: Sequence[float], /) -> None: ...
    def set_points_a_sample(self, points_a_sample: float, /) -> None: ...

# Estimation

class EstimatorTraits:
    needs_modulation: bool
    needs_doppler: bool
    def __init__(self, domain: Domain | None, needs_modulation: bool, /) -> None: ...

def estimator_names(domain: Domain, /) -> list[str]: ...
def estimator_traits(name: str, frame: Frame, /) -> EstimatorTraits: ...
def check_estimator(name: str, frame: Frame, options: _Options, /) -> dict[str, float]: ...
def delay_doppler_response(
    channels: Channels, index: int, frame: Frame, oversampling: int, tapered: bool, /
) -> tuple[_Complexes, int, _Doubles]: ...

class Estimator:
    frame: Frame
    def __init__(self, name: str, frame: Frame, options: _Options, /) -> None: ...
    def estimate(self, grids: _Complexes, /) -> _Estimates: ...
    def refine(self, grids: _Complexes, means: _Complexes, variances: _Floats, /) -> _Estimates: ...

# Detection

class DetectorTraits:
    def __init__(
        self, domain: Domain | None, starts_with_lmmse: bool, link_options: _Options, /
    ) -> None: ...

def detector_names(domain: Domain, /) -> list[str]: ...
def check_detector(
    name: str, frame: Frame, constellation: Constellation, options: _Options, /
) -> dict[str, float]: ...

class Detector:
    combines_antennas: bool
    def __init__(
        self, name: str, frame: Frame, constellation: Constellation, options: _Options, /
    ) -> None: ...
    @staticmethod
    def matched_filter_bound(frame: Frame, constellation: Constellation, /) -> Detector: ...
    def detect(
        self,
        grids: _Complexes,
        channels: Channels,
        indices: _Indices,
        noise_vars: _Floats,
        priors: _Floats | None,
        known: _Complexes | None = None,
        weights: _Floats | None = None,
        antennas: int = 1,
        with_precisions: bool = False,
    ) -> _Detections: ...

def equalize_curves(
    frame: Frame,
    grid: _Complexes,
    curves: _Complexes,
    first_delay: int,
    noise_var: float,
    takes_shortcuts: bool = False,
) -> tuple[_Complexes, _Floats, float]: ...

# Receiver

LARGEST_FED_BACK_LLR: float

def iterate(
    passes: int,
    detect: Callable[[], None],
    decode: Callable[[bool], None],
    feed_back: Callable[[], None],
    /,
) -> None: ...
def symbol_variances(constellation: Constellation, llrs: _Floats, /) -> _Floats: ...
def estimate_and_detect(
    estimator: Estimator,
    detector: Detector,
    grids: _Complexes,
    passes: int,
    antennas: int,
    name: str,
    options: _Options,
    /,
) -> tuple[_Estimates, _Detections]: ...

class CodedReceiver:
    def __init__(self, constellation: Constellation, permutation: Sequence[int], /) -> None: ...
    def decode(
        self,
        detector: Detector,
        code: Code,
        passes: int,
        grids: _Complexes,
        channels: Channels,
        indices: _Indices,
        noise_vars: _Floats,
        antennas: int,
        /,
    ) -> _Bits: ...

class LinkReceiver:
    def __init__(
        self,
        frame: Frame,
        constellation: Constellation,
        permutation: Sequence[int],
        detector: str,
        detector_options: _Options,
        estimator: str | None,
        estimator_options: _Options,
        antennas: int,
        /,
    ) -> None: ...
    def receive(
        self,
        code: Code,
        most_passes: int,
        sent: _Bits,
        grids: _Complexes,
        channels: Channels,
        indices: _Indices,
        noise_vars: _Floats,
        antennas: int,
        /,
    ) -> tuple[_Bits, NDArray[np.int32], _Estimates]: ...

# Plugins

def register_detector(name: str, maker: object, traits: DetectorTraits, /) -> None: ...
def register_estimator(
    name: str, maker: object, traits: EstimatorTraits, refines: bool, /
) -> None: ...
def set_stop_check(check: object, /) -> None: ...
def calls_python(algorithm: Detector | Estimator, /) -> bool: ...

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
    def modulation_names() -> list[str]: ...
    @staticmethod
    def code_names() -> list[str]: ...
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
    carrier_hz: float
    def __init__(self, frame: Frame, mode: Mode, /) -> None: ...

class LinkFormat:
    MAX_PACKET_BYTES: ClassVar[int]
    HEADER_CELLS: ClassVar[int]
    burst_samples: int
    preamble_length: int
    frame_bytes: int
    payload_cells: int
    mean_power: float
    def __init__(self, settings: LinkSettings, /) -> None: ...
    @staticmethod
    def pilot_of(frame: Frame, /) -> Pilot: ...
    @staticmethod
    def highest_level(frame: Frame, /) -> float: ...
    def frames_for(self, packet_bytes: int, /) -> int: ...
    def check_antennas(self, antennas: int, /) -> None: ...

def encode_packets(link: LinkFormat, packets: Sequence[bytes], seq: int, /) -> _Complexes: ...
def resample(
    samples: _Complexes, in_rate_hz: float, out_rate_hz: float, offset_hz: float, passband: float, /
) -> _Complexes: ...
def shape_bursts(link: LinkFormat, symbols: _Complexes, /) -> _Complexes: ...
def synchronize(
    link: LinkFormat, samples: _Complexes, suppresses: bool, /
) -> list[tuple[_Complexes, int, float, bool]]: ...

class PacketReceiver:
    rank_one_frames: int
    def __init__(self, link: LinkFormat, /) -> None: ...
    def receive(
        self, symbols: _Complexes, sample: int, cfo_hz: float, cfo_is_ambiguous: bool = False
    ) -> dict[str, Any] | None: ...
    def receive_stream(self, samples: _Complexes, /) -> list[dict[str, Any]]: ...

FRAME_RECORD: np.dtype[np.void]
MAX_PATTERN_LINKS: int
MAX_PATTERN_COUNT: int
ANNOUNCEMENT_PERIOD: int

def sounding_times(link: LinkFormat, /) -> list[int]: ...
def erasure_encode(k: int, size: int, sources: bytes, index: int, /) -> bytes: ...
def erasure_decode(k: int, size: int, symbols: dict[int, bytes], /) -> bytes | None: ...

class DatagramSettings:
    def __init__(
        self, max_wait_s: float, max_age_s: float, repair_percent: int, radio_delay_s: float, /
    ) -> None: ...

class DatagramPacker:
    def __init__(self, settings: DatagramSettings, identity: int, /) -> None: ...
    def add(self, datagram: bytes, arrived_s: float, /) -> None: ...
    def next(self, now_s: float, packet_bytes: int, packet_s: float, /) -> bytes | None: ...
    def counters(self) -> dict[str, int]: ...

class DatagramUnpacker:
    def __init__(self) -> None: ...
    def add(self, packet: bytes, now_s: float, /) -> bool: ...
    def take(self, now_s: float, /) -> list[bytes]: ...
    def counters(self) -> dict[str, int]: ...
