"""A batch as a unit of work, which gives the same sums in any process."""

import functools
import importlib
import importlib.util
import json
import pickle
import threading
from dataclasses import dataclass

import numpy as np

from .._build import VERSION
from ..core.forking import ProcessLock
from ..receiver.plugins import registered_plugins
from .settings import within
from .statistics import Tally
from .trial import Trial

Tallies = dict[str, Tally]

_lock = ProcessLock()


@dataclass(frozen=True)
class Setup:
    """The code that a worker needs: the pickled plug-ins, and then the pickled kind of trial."""

    plugins: bytes
    kind: bytes
    version: str = VERSION

    @classmethod
    def of(cls, kind: type[Trial]) -> "Setup":
        has_cloudpickle = importlib.util.find_spec("cloudpickle") is not None
        is_ours = kind.__module__.startswith(__name__.rpartition(".sim.")[0])
        by_name = is_ours or not has_cloudpickle
        if by_name and not is_ours and (kind.__module__ == "__main__" or "<" in kind.__qualname__):
            raise ValueError(
                f"the trial {kind.__name__} cannot be sent to another process: "
                "put it in a module, install cloudpickle or use one worker"
            )
        pickler = importlib.import_module("pickle" if by_name else "cloudpickle")
        return cls(pickle.dumps(registered_plugins()), pickler.dumps(kind))


@dataclass(frozen=True)
class Job:
    """Batch `index` of the point whose settings are this JSON."""

    place: str
    settings: str
    seed: int
    index: int
    count: int

    def random(self, name: str) -> np.random.Generator:
        key = (self.index, int.from_bytes(name.encode(), "little"))
        return np.random.default_rng(np.random.SeedSequence(self.seed, spawn_key=key))

    def run(self, trial: Trial) -> Tallies:
        with within(self.place):
            outcomes = trial.run(self.count, self.random)
            return {name: Tally.of(x, y, self.count) for name, (x, y) in outcomes.items()}


@functools.lru_cache(maxsize=1)
def _installed(setup: Setup) -> type[Trial]:
    if setup.version != VERSION:
        raise RuntimeError(f"a worker has gr-otfs {VERSION}: install {setup.version} there")
    pickle.loads(setup.plugins).install()
    return pickle.loads(setup.kind)


@functools.lru_cache(maxsize=16)
def _trial(setup: Setup, settings: str, thread: int) -> Trial:
    """Kernels hold work space, so each thread has its own."""
    with _lock():
        return _installed(setup)(json.loads(settings))


def run_job(setup: Setup, job: Job) -> Tallies:
    """What a worker does."""
    return job.run(_trial(setup, job.settings, threading.get_ident()))
