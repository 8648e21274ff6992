"""The receiver's speed under each kind of interferer, beside its speed in a clean band."""

import tempfile
from pathlib import Path

import numpy as np

from ..channel.emulator import Emulator
from ..channel.fading import Fading
from ..core.checks import ComplexArray, DoubleArray
from ..io.interferer import Interferer
from ..link.modem import transmit
from ..radio.links import numbered_payload
from .comparison import Comparison, Effort, by_turns
from .workloads import LINK, PACKET_BYTES, Reception

_ES_N0_DB = 20


def _frequency_modulated(frequencies_hz: DoubleArray) -> ComplexArray:
    """Its last phase joins its first, so that it can be looped."""
    cycles = np.cumsum(frequencies_hz - frequencies_hz.mean()) / LINK.sample_rate_hz
    return np.exp(2j * np.pi * cycles).astype(np.complex64)


def _low_passed(values: DoubleArray, width_hz: float) -> DoubleArray:
    """Through a Gaussian filter that is 3 dB down at `width_hz`."""
    frequencies_hz = np.fft.rfftfreq(values.size, 1 / LINK.sample_rate_hz)
    return np.fft.irfft(np.fft.rfft(values) * 2 ** (-((frequencies_hz / width_hz) ** 2) / 2))


def _interferers() -> dict[str, list[Interferer]]:
    rng, count, bit_rate = np.random.default_rng(0), 1 << 20, 125e3
    voice = _low_passed(rng.standard_normal(count), 3e3)
    step = round(LINK.sample_rate_hz / bit_rate)
    bits = _low_passed(rng.choice([-1.0, 1.0], count // step).repeat(step), bit_rate / 2)
    fm, gfsk = map(_frequency_modulated, (1.7e3 * voice / voice.std(), bit_rate / 4 * bits))
    bursts = Interferer(20, burst_s=100e-6, duty=0.1)
    band = Interferer(20, bandwidth_hz=200e3, offset_hz=700e3)
    hops_hz = [400e3 * channel for channel in range(-5, 6)]
    return {
        "100 us bursts": [bursts],
        "200 us bursts": [Interferer(20, burst_s=200e-6, duty=0.2)],
        "pulses": [
            Interferer(40, burst_s=1e-6, duty=5e-6 * LINK.sample_rate_hz / LINK.burst_samples)
        ],
        "a tone": [Interferer(20, bandwidth_hz=0, offset_hz=712e3)],
        "FM voice": [Interferer(20, recording=fm, offset_hz=712e3)],
        "GFSK": [Interferer(20, recording=gfsk, offset_hz=712e3)],
        "200 kHz of noise": [band],
        "1 MHz of noise": [Interferer(10, bandwidth_hz=1e6, offset_hz=700e3)],
        "a hopper": [Interferer(15, bandwidth_hz=200e3, burst_s=400e-6, hops_hz=hops_hz)],
        "bursts and 200 kHz": [bursts, band],
    }


def _reception(path: Path, sent: ComplexArray, interferers: list[Interferer]) -> Reception:
    fading = Fading("eva", speed_kmh=120)
    air = Emulator(fading, LINK, es_n0_db=_ES_N0_DB, cfo_hz=96e3, interferers=interferers)
    air.process(sent, last=True).tofile(path)
    return Reception(path)


def measure_crowded(effort: Effort) -> list[Comparison]:
    packets = effort.scaled(2000)
    sent = transmit(LINK, [numbered_payload(seq, PACKET_BYTES) for seq in range(packets)])
    searches, receptions = [], []
    with tempfile.TemporaryDirectory() as folder:
        clean, path = _reception(Path(folder, "clean.cf32"), sent, []), Path(folder, "dirty.cf32")

        def beside_clean(name: str, dirty: Reception) -> tuple[str, str, str, float, float, float]:
            return name, "clean frames", "S/s", *by_turns(dirty.run, clean.run, effort)

        for name, interferers in _interferers().items():
            dirty = _reception(path, np.zeros_like(sent), interferers)
            row = beside_clean(f"search under {name}", dirty)
            found, samples = dirty.counters["preambles"], dirty.counters["samples"]
            result = Comparison(*row, f"{found} false frames in {samples} samples")
            searches.append(result.counting(frames=found).aimed_at(1, samples == sent.size))

            dirty = _reception(path, sent, interferers)
            row = beside_clean(f"frames under {name}", dirty)
            result = Comparison(*row, f"delivered {dirty.delivered} of {packets} packets")
            result = result.counting(delivered=dirty.delivered, sent=packets)
            receptions.append(result.aimed_at(0.5, dirty.delivered >= 0.8 * packets))
    return searches + receptions
