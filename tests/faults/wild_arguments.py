"""Spoils the arguments of every public callable. Only ordinary exceptions may come of it.

The calls run in a forked worker, in a scratch folder and under caps on memory, files and time. When
the worker dies, its last call is reported, and a new worker takes the next callable.
"""

import argparse
import contextlib
import faulthandler
import fnmatch
import gc
import itertools
import mmap
import os
import re
import resource
import signal
import struct
import sys
import tempfile
import traceback
import warnings
from collections.abc import Iterator
from fractions import Fraction
from pathlib import Path

import numpy as np
from gnuradio import otfs
from hypothesis import HealthCheck, Phase, given, seed, settings
from hypothesis import strategies as st
from PyQt5 import QtWidgets

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))
from support import valid_calls

MEMORY_BYTES = 2 << 30
FILE_BYTES = 1 << 28
# These name other machines and start processes, so they keep their valid values.
UNSPOILED = {"scheduler", "workers"}
NOISE = re.compile(r"^$|^Extension modules|/hypothesis/|wild_arguments.py\", line \d+ in")
CLEAR_ERRORS = (ValueError, TypeError, OSError, NotImplementedError)


def _constants(*values):
    return {ascii(value)[:40]: lambda _, value=value: value for value in values}


def _with_one(value):
    def spoil(valid):
        array = np.array(valid, np.result_type(np.asarray(valid), np.asarray(value)))
        array.flat[-1] = value
        return array

    return spoil


def _unaligned(valid):
    array = np.asarray(valid)
    return np.frombuffer(b"\0" + array.tobytes(), array.dtype, offset=1).reshape(array.shape)


def _holding_itself(_):
    items = []
    items.append(items)
    return items


# No text here is an address, or a path that leads out of the scratch folder.
SPOILERS = {
    **_constants(None, True, 0, 1, -1, 3, 1000, 65537, 2**31 - 1, -(2**31), 2**63, 10**400),
    **_constants(0.5, 1e-300, 1e-30, 1e30, -1e30, 1e308, np.nan, np.inf, -np.inf, 1j),
    **_constants("", "no such thing", "a\0b", "\udc80", "x" * 5000, b"\xff", Fraction(1, 3)),
    **_constants((), {}, [None], [[1], [1, 2]], {"x": None}, range(3), int),
    "an object": lambda _: object(),
    "a list that holds itself": _holding_itself,
    "uninitialised": lambda valid: type(valid).__new__(type(valid)),
    "a tiny frame": lambda _: otfs.Frame(1, 1, prefix_len=0),
    "another frame": lambda _: otfs.Frame(5, 3, "zp", 2),
    "an OFDM frame": lambda _: otfs.OfdmFrame(6, 2),
    "no paths": lambda _: otfs.Paths([], [], []),
    "far paths": lambda _: otfs.Paths([1, 1], [-900.5, 900], [1e4, -1e4]),
    "a batch of paths": lambda _: otfs.Paths(np.ones((3, 1)), np.ones((3, 1)), np.ones((3, 1))),
    "other taps": lambda _: otfs.Taps(np.ones((5, 2)), -1),
    "in a list": lambda valid: [valid],
    "negated": lambda valid: -np.asarray(valid)[()],
    "zeroed": lambda valid: np.asarray(valid) * 0,
    "times 1e17": lambda valid: np.asarray(valid) * 1e17,
    "times 1e-25": lambda valid: np.asarray(valid) * 1e-25,
    "with a NaN": _with_one(np.nan),
    "with an infinity": _with_one(np.inf),
    "with 3e38": _with_one(3e38),
    "with 2**31": _with_one(2**31),
    "emptied": lambda valid: np.asarray(valid)[..., :0],
    "an empty batch": lambda valid: np.asarray(valid)[None][:0],
    "a batch": lambda valid: np.stack([valid] * 3),
    "one short": lambda valid: np.asarray(valid)[..., :-1],
    "only its first": lambda valid: np.asarray(valid)[..., :1],
    "twice as long": lambda valid: np.tile(valid, 2),
    "transposed": lambda valid: np.asarray(valid).T,
    "reversed": lambda valid: np.asarray(valid)[..., ::-1],
    "unaligned": _unaligned,
    "read-only": lambda valid: np.broadcast_to(valid, np.shape(valid)),
    "as objects": lambda valid: np.asarray(valid, object),
    "as text": lambda valid: np.asarray(valid).astype(str),
}


class Journal:
    """Where the worker is, in memory that outlives it."""

    _HEAD = struct.Struct("qq")

    def __init__(self):
        self._memory = mmap.mmap(-1, 1024)

    def write(self, target_index, calls, text):
        self._memory[:] = (self._HEAD.pack(target_index, calls) + text.encode()).ljust(1024)[:1024]

    def read(self):
        text = self._memory[self._HEAD.size :].decode().strip()
        return *self._HEAD.unpack_from(self._memory), text


class Worker:
    def __init__(self, options, journal, report):
        self._options, self._journal, self._report = options, journal, report
        self._index, self._calls, _ = journal.read()
        self._obscure = set()

    def work_through(self, targets, first):
        for self._index in range(first, len(targets)):
            target = targets[self._index]
            self._begin(f"{target.name} with valid arguments")
            # Otherwise one call pays for deleting the thousands of blocks and windows before it.
            gc.collect()
            names = [name for name in target.argument_names if name not in UNSPOILED]
            with contextlib.suppress(NotImplementedError):
                self._use(target, target.call(target.arguments()))
            if self._options.every:
                for name, how in itertools.product(names, SPOILERS):
                    self._try(target, {name: how})
            if names:
                self._try_at_random(target, names)

    def _try_at_random(self, target, names):
        hows = st.sampled_from(list(SPOILERS))

        @seed(f"{self._options.seed} {target.name}")
        @settings(
            max_examples=self._options.examples,
            phases=[Phase.generate],
            database=None,
            deadline=None,
            suppress_health_check=list(HealthCheck),
        )
        @given(st.lists(st.tuples(st.sampled_from(names), hows), min_size=1, max_size=3))
        def attempt(spoiled):
            self._try(target, dict(spoiled))

        attempt()

    def _begin(self, text):
        self._journal.write(self._index, self._calls, text)
        # Processor time finds a loop on a busy machine too, and the wall clock finds a deadlock.
        signal.setitimer(signal.ITIMER_PROF, self._options.patience)
        signal.alarm(10 * self._options.patience)

    def _try(self, target, spoiled):
        text = f"{target.name}({', '.join(f'{name}: {how}' for name, how in spoiled.items())})"
        self._begin(text)
        arguments = target.arguments()
        try:
            arguments |= {name: SPOILERS[how](arguments[name]) for name, how in spoiled.items()}
        except Exception:  # That kind of value cannot be spoiled in that way.
            return
        self._calls += 1
        self._begin(text)
        try:
            self._use(target, target.call(arguments))
        except (SystemError, AssertionError):
            raise
        except Exception as error:
            plain = isinstance(error, CLEAR_ERRORS) or "self" in spoiled or "uninitialised" in text
            key = (target.name, type(error))
            if self._options.obscure and not plain and key not in self._obscure:
                self._obscure.add(key)
                print(f"obscure: {text}: {error!r:.100}", file=self._report, flush=True)

    def _use(self, target, result):
        """An object that took a wild argument must be safe to use, too."""
        if isinstance(result, contextlib.AbstractContextManager):
            with result:
                pass
        elif isinstance(result, Iterator):
            next(result, None)
        if type(result) is not target.function:
            return
        if valid_calls.is_block(type(result)):
            valid_calls.run_briefly(*valid_calls.graph_around(result))
        for name in valid_calls.own_attributes(type(result)):
            method = valid_calls.targets().get(f"{target.name}.{name}")
            with contextlib.suppress(Exception):
                if method is None:
                    getattr(result, name)
                elif "self" in method.parameters and name != "figure":
                    method.call(method.arguments(self=result))


def _confine():
    # AddressSanitizer reserves terabytes of addresses, and has a cap of its own.
    if "libasan" not in os.environ.get("LD_PRELOAD", ""):
        used = int(Path("/proc/self/statm").read_text().split()[0]) * mmap.PAGESIZE
        resource.setrlimit(resource.RLIMIT_AS, (used + MEMORY_BYTES,) * 2)
        faulthandler.enable()
    resource.setrlimit(resource.RLIMIT_FSIZE, (FILE_BYTES,) * 2)
    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    for number in (signal.SIGPROF, signal.SIGALRM):
        faulthandler.register(number, all_threads=False, chain=True)


def _work(options, targets, first, journal):
    """The life of a worker. A wild argument may close or fill a standard stream, or any other."""
    status = 1
    try:
        report = os.fdopen(os.dup2(1, 200), "w")
        log = os.open("log", os.O_RDWR | os.O_CREAT | os.O_TRUNC | os.O_APPEND)
        os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
        os.dup2(log, 1)
        os.dup2(log, 2)
        application = QtWidgets.QApplication(["wild", "-platform", "offscreen"])
        _confine()
        Worker(options, journal, report).work_through(targets, first)
        application.quit()
        status = 0
    except BaseException:
        traceback.print_exc()
    finally:
        os._exit(status)


def supervise(options, targets):
    """Prints each failure, and returns their number."""
    journal, first, failures = Journal(), 0, 0
    journal.write(0, 0, "")
    while first < len(targets):
        sys.stdout.flush()
        if not (worker := os.fork()):
            _work(options, targets, first, journal)
        status = os.waitstatus_to_exitcode(os.waitpid(worker, 0)[1])
        index, _, text = journal.read()
        if status == 0:
            break
        hung = -status in (signal.SIGPROF, signal.SIGALRM)
        how = "hung" if hung else signal.Signals(-status).name if status < 0 else "failed"
        log = Path("log").read_text(errors="replace").splitlines()
        last_lines = [line for line in log if not NOISE.search(line)][-options.lines :]
        print(f"{how}: {text}", *(f"    {line[:200]}" for line in last_lines), sep="\n")
        first, failures = max(first, index) + 1, failures + 1
    print(f"{len(targets)} callables, {journal.read()[1]} wild calls, {failures} failures")
    return failures


def main(targets=None):
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("patterns", nargs="*", default=["*"], help="as 'Frame.*' or '*.isac.*'")
    parser.add_argument("--examples", type=int, default=20, help="random calls of each callable")
    parser.add_argument("--every", action="store_true", help="also each spoiler on each argument")
    parser.add_argument("--obscure", action="store_true", help="list the unclear exceptions")
    parser.add_argument("--patience", type=int, default=20, help="processor seconds for a call")
    parser.add_argument("--lines", type=int, default=20, help="of a failed worker's log")
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    warnings.simplefilter("ignore")
    chosen = [
        target
        for target in targets or valid_calls.targets().values()
        if any(fnmatch.filter([target.name, target.module], one) for one in options.patterns)
    ]
    with tempfile.TemporaryDirectory() as scratch:
        os.chdir(scratch)
        os.environ["XDG_CONFIG_HOME"] = scratch
        gc.freeze()
        return int(supervise(options, chosen) > 0)


if __name__ == "__main__":
    sys.exit(main())
