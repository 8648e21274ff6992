"""Fuzzes what the module parses itself. tools/fuzz runs this under the sanitizers.

A target takes one case, and raises if the module crashes on it or gives a wrong result. The cases
of the C++ parsers are seeds. Those of the recording readers are files, which Atheris can
also steer by coverage.
"""

import argparse
import contextlib
import functools
import inspect
import itertools
import json
import os
import subprocess
import sys
import tarfile
import tempfile
import time
import warnings
from collections import Counter
from pathlib import Path

import numpy as np
from gnuradio import gr, otfs

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))
from faults import fuzzed_framings
from reference import burst
from support import graphs

LINK = otfs.Link(M=64, N=12, pilot_taps=7)
WILD_SAMPLES = [np.nan, np.inf, -np.inf, 3e38, -3e38j, 1e18, 1e9, 1e-42, 0]
WILD_JSON = [None, True, -1, 0, 2, 0.5, 2**31, 2**63, 10**400, 1e308, np.nan, "", "a\0", "\ud800"]
WILD_JSON += [[], {}, [[]], [{}], {"a": {}}, "ci8", "cf64_be", "ru16_le", "x" * 300]
OPTIONAL_KEYS = ["num_channels", "offset", "header_bytes", "trailing_bytes", "dataset"]
WILD_FIELDS = [b"\0" * 4, b"\xff" * 4, b"\xff\xff\xff\x7f", b"\1\0", b"\xfe\xff", b"7" * 11, b"-1"]


def pick(rng, choices):
    return choices[rng.integers(len(choices))]


def _packets_from(link, samples, rng):
    """Through the array function, `receiver` or a block for each stage."""
    way = rng.integers(6)
    if way > 1:
        return otfs.receive(link, samples)
    graph = gr.top_block()
    last = graphs.connect_receiver(graph, link, graphs.source(samples), staged=way == 0)
    packets = graphs.collect(graph, last)
    graphs.run(graph)
    assert last.counters()["errors"] == 0
    return packets


@functools.cache
def _sender(modulation, code, code_rate):
    with contextlib.suppress(ValueError):  # The grid is too small for the slowest modes.
        return LINK.replace(modulation=modulation, code=code, code_rate=code_rate)
    return LINK


def _any_sender(rng, codes=burst.CODES):
    return _sender(*(pick(rng, list(names)) for names in (burst.BITS, codes, burst.RATES)))


def header(seed):
    """Bursts whose headers lie, under checksums that hold. The reference transmitter makes them."""
    rng = np.random.default_rng(seed)
    # The reference knows only a few of the turbo code's sizes. The lies name the others.
    bursts, allowed, sender = [], set(), _any_sender(rng, ["conv", "ldpc"])
    for _ in range(4):
        fragment = rng.bytes(rng.integers(1, sender.frame_bytes + 1))
        bits = int.from_bytes(burst.header(sender, len(fragment), 0, seed), "big")
        lie = int(rng.integers(2**60)) if rng.random() < 0.3 else 1 << int(rng.integers(30, 64))
        bits ^= lie
        bursts.append(burst.burst(sender, bits.to_bytes(8, "big"), fragment))
        # Only the code's rate and the sequence number may lie without harm.
        if not lie & ~(0x7 << 52 | 0xFFFFFFFF):
            allowed.add(fragment)
    samples = np.concatenate([*bursts, otfs.transmit(LINK, [b"honest"])])
    *others, last = [packet.payload for packet in _packets_from(LINK, samples, rng)]
    assert last == b"honest"
    assert set(others) <= allowed
    return "some lies passed" if others else "all refused"


def reassembly(seed):
    """The frames of packets whose headers often agree, lost, repeated and out of order."""
    rng = np.random.default_rng(seed)
    sizes = rng.integers(1, 4 * LINK.frame_bytes, 2)
    payloads = [rng.bytes(pick(rng, sizes)) for _ in range(4)]
    bursts = [
        otfs.transmit(LINK, [payload], first_seq=pick(rng, [0, 0, 1, 2**32 - 1]))
        for payload in payloads
    ]
    bursts = [samples.reshape(-1, LINK.burst_samples) for samples in bursts]
    order = [(packet, frame) for packet in range(4) for frame in range(len(bursts[packet]))]
    for _ in range(rng.integers(5)):
        place = rng.integers(len(order))
        order[place : place + rng.integers(2)] = [pick(rng, order)] * rng.integers(
            len(order) < 2, 3
        )
    expected = [
        payloads[packet]
        for place, (packet, _) in enumerate(order)
        if order[place : place + len(bursts[packet])]
        == [(packet, frame) for frame in range(len(bursts[packet]))]
    ]
    samples = np.concatenate([bursts[packet][frame] for packet, frame in order])
    received = [packet.payload for packet in _packets_from(LINK, samples, rng)]
    assert set(received) <= set(payloads)
    # Two packets may begin or end with the same frame, and so complete each other.
    assert not Counter(expected) - Counter(received)
    return "whole" if len(received) >= 4 else "some lost"


@functools.cache
def _receiving_link(number):
    """Grids of awkward sizes, with every prefix, pilot, estimator and detector."""
    rng = np.random.default_rng(number)
    while True:
        with contextlib.suppress(ValueError):
            return _any_sender(rng).replace(
                M=rng.integers(48, 100),
                N=rng.integers(7, 35),
                prefix=pick(rng, ["rcp", "rzp", "cp", "zp"]),
                pilot=pick(rng, ["spread", "impulse"]),
                pilot_taps=rng.integers(1, 12),
                samples_per_symbol=pick(rng, [2, 2, 3, 5]),
                estimator=pick(rng, ["basis"] * 3 + otfs.estimator_names()),
                detector=pick(rng, ["cross_domain"] * 6 + otfs.detector_names()),
                iterations=3,
            )


def _damaged(samples, rng):
    first = rng.integers(len(samples))
    part = samples[first : first + int(2 ** rng.uniform(0, 13))]
    turns = np.exp(2j * np.pi * rng.uniform(-0.5, 0.5) ** 3 * np.arange(len(part)))
    noise = rng.standard_normal(2 * len(part)).view(complex)
    changes = [
        lambda: part[:0],
        lambda: np.tile(part, 2),
        lambda: part.conj(),
        lambda: part * turns,
        lambda: part * 10 ** rng.uniform(-40, 38),
        lambda: part + turns * 10 ** rng.uniform(-2, 3),
        lambda: part + noise * 10 ** rng.uniform(-2, 0),
        lambda: part + np.roll(samples, rng.integers(len(samples)))[: len(part)],
        lambda: np.sign(part.real),
        lambda: np.full(len(part), pick(rng, WILD_SAMPLES)),
        lambda: np.frombuffer(rng.bytes(8 * len(part)), np.complex64),
    ]
    with np.errstate(all="ignore"):
        pieces = [samples[:first], pick(rng, changes)(), samples[first + len(part) :], [0]]
        return np.concatenate(pieces).astype(np.complex64)


def samples(seed):
    """Real bursts with stretches cut, repeated, scaled, jammed or replaced, on any SIMD set."""
    rng = np.random.default_rng(seed)
    link = _receiving_link(int(rng.integers(1 + seed // 8)))
    payloads = [rng.bytes(rng.integers(1, 2 * link.frame_bytes)) for _ in range(2)]
    stream = otfs.transmit(link, payloads)
    for _ in range(rng.integers(1, 6)):
        stream = _damaged(stream, rng)
    usual = otfs.active_instruction_set()
    otfs.use_instruction_set(pick(rng, otfs.instruction_sets()))
    try:
        received = _packets_from(link, stream, rng)
    finally:
        otfs.use_instruction_set(usual)
    assert all(packet.seq < 2 and packet.payload == payloads[packet.seq] for packet in received)
    assert np.isfinite([(packet.snr_db, packet.cfo_hz) for packet in received]).all()
    return "some packets" if received else "no packet"


def _written(name, format):
    with otfs.create_recording(name, 1e6, format, frequency_hz=1e9, link=LINK) as writer:
        writer.write(np.linspace(-1, 1j, 40))
    return Path(name).read_bytes()


def _with_wild_json(data, rng):
    def places(value):
        keys = value if isinstance(value, dict) else range(len(value))
        inner = [value[key] for key in keys if isinstance(value[key], dict | list)]
        found = [(value, key) for key in keys]
        if isinstance(value, dict):
            found.append((value, f"core:{pick(rng, OPTIONAL_KEYS)}"))
        return found + [place for item in inner for place in places(item)]

    document = json.loads(data)
    holder, key = pick(rng, places(document))
    holder[key] = pick(rng, WILD_JSON)
    return json.dumps(document).encode()


def mutated(data, rng):
    if rng.random() < 0.7:
        with contextlib.suppress(ValueError, TypeError, RecursionError):  # It is no JSON.
            return _with_wild_json(data, rng)
    # Headers come first.
    first = int(rng.random() ** 3 * len(data))
    field = pick(rng, [rng.bytes(rng.integers(1, 4)), pick(rng, WILD_FIELDS), data[-first:][:512]])
    removed = pick(rng, [len(field)] * 6 + [0, 8, 512, len(data)])
    return data[:first] + field + data[first + removed :]


def _with_tar_checksums(data):
    """Without them, hardly a changed header would be read."""
    data = bytearray(data)
    for first in range(0, len(data) - 511, tarfile.BLOCKSIZE):
        if data[first + 257 : first + 262] == b"ustar":
            data[first + 148 : first + 156] = b" " * 8
            data[first + 148 : first + 155] = b"%06o\0" % sum(data[first : first + 512])
    return bytes(data)


class Reader:
    """The target for one kind of recording. It works in the current folder."""

    def __init__(self, ending, formats):
        self._name, self._formats = f"case{ending}", formats

    def corpus(self):
        return [_written(self._name, format) for format in self._formats]

    def __call__(self, data):
        Path(self._name).write_bytes(_with_tar_checksums(data))
        # A raw file's format is the user's word.
        forced = self._formats[len(data) % len(self._formats)] if "raw" in self._name else None
        try:
            with otfs.open_recording(self._name, forced, channel=0) as recording:
                read = recording.read()
                assert len(read) == recording.length <= os.path.getsize(recording.data_path)
                assert recording.link is None or isinstance(recording.link, otfs.Link)
        except (otfs.RecordingError, OSError):
            return "refused"
        return "read"


TARGETS = {
    "header": header,
    "reassembly": reassembly,
    "samples": samples,
    "stream": fuzzed_framings.stream,
    "datagrams": fuzzed_framings.datagrams,
    "file": fuzzed_framings.file,
    "raw": Reader(".raw", ["cf32", "ci16", "ci8", "cu8", "cf64_be", "cu32_le"]),
    "wav": Reader(".wav", ["ci16", "cu8", "cf32"]),
    "sigmf": Reader(".sigmf-meta", ["ci16", "cf32"]),
    "archive": Reader(".sigmf", ["ci16", "cf32"]),
}


def outcomes(name, first_seed=0):
    """What became of each of a target's cases, without end."""
    target = TARGETS[name]
    corpus = target.corpus() if isinstance(target, Reader) else None
    for seed in itertools.count(first_seed):
        case = seed
        if corpus:
            rng = np.random.default_rng(seed)
            case = pick(rng, corpus)
            for _ in range(rng.integers(1, 4)):
                case = mutated(case, rng)
        try:
            yield target(case)
        except Exception as error:
            raise AssertionError(f"to repeat this: tools/fuzz 1 {name} --seed {seed}") from error


def _instrument(atheris, holder, module_name):
    for member in vars(holder).values():
        if getattr(member, "__module__", None) == module_name:
            if inspect.isfunction(member):
                atheris.instrument_func(member)
            elif inspect.isclass(member) and inspect.ismodule(holder):
                _instrument(atheris, member, module_name)


def _steer_by_coverage(target, seconds, seed, crashes):
    """Ends the process."""
    import atheris

    for name, module in list(sys.modules.items()):
        if name.startswith("gnuradio.otfs.io.") or name == "tarfile":
            _instrument(atheris, module, name)

    def mutate(data, max_size, seed):
        if seed % 2:
            return atheris.Mutate(data, max_size)
        return mutated(data, np.random.default_rng(seed))[:max_size]

    os.mkdir("corpus")
    for index, data in enumerate(target.corpus()):
        Path(f"corpus/{index}").write_bytes(data)
    flags = {"max_total_time": seconds, "seed": seed + 1, "timeout": 20, "max_len": 8192}
    flags |= {"artifact_prefix": f"{crashes}/", "verbosity": 0, "print_final_stats": 1}
    arguments = ["fuzzing", "corpus", *(f"-{flag}={value}" for flag, value in flags.items())]
    atheris.Setup(arguments, lambda data: target(data) and None, custom_mutator=mutate)
    atheris.Fuzz()


def _fuzz(name, options):
    if options.guided:
        print(f"{name}, steered by coverage:", flush=True)
        _steer_by_coverage(TARGETS[name], options.seconds, options.seed, options.guided)
    counts, end = Counter(), time.monotonic() + options.seconds
    for outcome in outcomes(name, options.seed):
        counts[outcome] += 1
        if time.monotonic() > end:
            break
    print(f"{name}: {counts.total()} cases {dict(counts)}", flush=True)


def main():
    parser = argparse.ArgumentParser(prog="tools/fuzz", description=__doc__)
    parser.add_argument("seconds", type=int, nargs="?", default=60, help="for each target")
    parser.add_argument("targets", nargs="*", help=f"by default all: {', '.join(TARGETS)}")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--guided", metavar="FOLDER_FOR_FAILURES", help=argparse.SUPPRESS)
    parser.add_argument("--scratch", help=argparse.SUPPRESS)
    options = parser.parse_args()
    if unknown := set(options.targets) - set(TARGETS):
        parser.error(f"unknown target {unknown.pop()}: choose from {', '.join(TARGETS)}")
    if options.scratch:
        os.chdir(options.scratch)
        warnings.simplefilter("error", RuntimeWarning)
        return _fuzz(*options.targets, options)
    failed = []
    for name in options.targets or TARGETS:
        command = [sys.executable, __file__, str(options.seconds), name, f"--seed={options.seed}"]
        if options.guided:
            if not isinstance(TARGETS[name], Reader):
                continue
            command.append(f"--guided={os.path.abspath(options.guided)}")
        with tempfile.TemporaryDirectory() as scratch:
            if subprocess.run([*command, f"--scratch={scratch}"]).returncode:
                failed.append(name)
    return f"these targets failed: {', '.join(failed)}" if failed else 0


if __name__ == "__main__":
    sys.exit(main())
