"""Where batches run: in this process, in local workers or on a Dask cluster."""

import contextlib
import functools
import json
import os
import pickle
import queue
import subprocess
import sys
import threading
import time
from collections.abc import Callable
from concurrent.futures import CancelledError, ThreadPoolExecutor
from typing import Any

from ..core import forking
from .jobs import Job, Setup, Tallies, run_job
from .trial import Trial

CONNECT_TIMEOUT_S = 10

_WORKER_ENVIRONMENT = {
    **dict.fromkeys(["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"], "1"),
    # Otherwise glibc hands each batch's arrays back to the system, and faults them in again.
    "MALLOC_MMAP_THRESHOLD_": str(32 << 20),
    "MALLOC_TRIM_THRESHOLD_": str(256 << 20),
}


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class Pool:
    """Runs jobs. `finished` gets each one's ticket, and a function that returns its sums."""

    def __init__(self) -> None:
        self.finished: queue.SimpleQueue[tuple[Any, Callable[[], Tallies]]] = queue.SimpleQueue()

    def capacity(self) -> int:
        """The jobs to keep under way."""
        raise NotImplementedError

    def submit(self, job: Job, ticket: object) -> None:
        raise NotImplementedError

    def close(self) -> None:
        """Drops what is unfinished."""


class InProcess(Pool):
    def __init__(self, kind: type[Trial]) -> None:
        super().__init__()
        self._trial = functools.lru_cache(maxsize=1)(lambda settings: kind(json.loads(settings)))
        self._cleanup = contextlib.ExitStack()
        with contextlib.suppress(ImportError), forking.importing():
            from threadpoolctl import threadpool_limits

            self._cleanup.enter_context(threadpool_limits(1))

    def capacity(self) -> int:
        return 1

    def submit(self, job: Job, ticket: object) -> None:
        tallies = job.run(self._trial(job.settings))
        self.finished.put((ticket, lambda: tallies))

    def close(self) -> None:
        self._cleanup.close()


class LocalWorkers(Pool):
    """Fresh interpreters. `multiprocessing` would run a user's script again in each, or fork
    one that has threads.
    """

    def __init__(self, kind: type[Trial], count: int) -> None:
        super().__init__()
        self._setup, self._count = Setup.of(kind), count
        self._threads = ThreadPoolExecutor(count)
        self._processes: dict[int, subprocess.Popen[bytes]] = {}
        self._lock, self._closed = threading.Lock(), False

    def capacity(self) -> int:
        return 2 * self._count

    def submit(self, job: Job, ticket: object) -> None:
        future = self._threads.submit(self._run, job)
        future.add_done_callback(lambda done: self.finished.put((ticket, done.result)))

    def _start(self) -> "subprocess.Popen[bytes]":
        with self._lock:
            if self._closed:
                raise CancelledError
            path = os.pathsep.join(entry or os.getcwd() for entry in sys.path)
            process = self._processes[threading.get_ident()] = subprocess.Popen(
                [sys.executable, "-m", f"{__package__}.worker"],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                env={**os.environ, **_WORKER_ENVIRONMENT, "PYTHONPATH": path},
                # Ctrl-C is for the parent. A worker ends when its pipe closes.
                start_new_session=True,
            )
        return process

    def _run(self, job: Job) -> Tallies:
        process = self._processes.get(threading.get_ident())
        messages = [job] if process else [self._setup, job]
        process = process or self._start()
        assert process.stdin is not None
        assert process.stdout is not None
        try:
            process.stdin.write(b"".join(map(pickle.dumps, messages)))
            process.stdin.flush()
            reply = pickle.load(process.stdout)
        except (EOFError, OSError, pickle.UnpicklingError):
            raise RuntimeError(
                f"{job.place}: a worker ended with status {process.wait()}: "
                "if memory ran out, use fewer workers or a smaller batch"
            ) from None
        if isinstance(reply, Exception):
            raise reply
        return reply

    def close(self) -> None:
        with self._lock:
            self._closed = True
        for process in self._processes.values():
            process.kill()
        self._threads.shutdown(cancel_futures=True)
        for process in self._processes.values():
            with contextlib.suppress(OSError), process:
                pass


class Cluster(Pool):
    """Dask's scheduler gives the batches of a lost worker to another."""

    def __init__(self, kind: type[Trial], address: str) -> None:
        super().__init__()
        try:
            with forking.importing():
                from distributed import Client
        except ImportError:
            raise RuntimeError(
                "a scheduler needs Dask: install python3-distributed, or 'distributed' with pip"
            ) from None
        self._setup, self._address = Setup.of(kind), address
        try:
            self._client = Client(address, timeout=CONNECT_TIMEOUT_S, set_as_default=False)
        except (OSError, ValueError) as error:
            raise RuntimeError(
                f"no Dask scheduler answers at {address} ({error}): check the address"
            ) from None
        self._threads, self._counted_at = -1, -float("inf")
        self._futures: set[Any] = set()

    def capacity(self) -> int:
        if time.monotonic() - self._counted_at > 2:
            try:
                threads = sum(self._client.nthreads().values())
            except Exception as error:
                raise self._lost(error) from None
            if threads == 0 and self._threads != 0:
                print(f"waiting for a worker to join {self._address}", file=sys.stderr)
            self._threads, self._counted_at = threads, time.monotonic()
        return 3 * max(self._threads, 1)

    def submit(self, job: Job, ticket: object) -> None:
        # As one opaque callable, so that Dask does not take the dataclasses apart.
        work = functools.partial(run_job, self._setup, job)
        try:
            future = self._client.submit(work, key=f"otfs-{os.urandom(12).hex()}")
        except Exception as error:
            raise self._lost(error) from None
        self._futures.add(future)
        future.add_done_callback(
            lambda done: self.finished.put((ticket, functools.partial(self._result, done, job)))
        )

    def _result(self, future: Any, job: Job) -> Tallies:
        self._futures.discard(future)
        try:
            return future.result()
        except ValueError:
            raise
        except (CancelledError, OSError) as error:
            raise self._lost(error) from None
        except Exception as error:
            raise RuntimeError(f"{job.place}: {type(error).__name__}: {error}") from None

    def _lost(self, error: BaseException) -> RuntimeError:
        return RuntimeError(
            f"the scheduler at {self._address} is lost ({type(error).__name__}): start it again"
        )

    def close(self) -> None:
        with contextlib.suppress(Exception):
            self._client.close(timeout=CONNECT_TIMEOUT_S)
