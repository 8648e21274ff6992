"""A local worker process. It answers pickled jobs until its input ends."""

import os
import pickle
import sys
import warnings

from ..core.doubts import DoubtfulSetting
from .jobs import Tallies, run_job


def main() -> None:
    # What a plug-in prints or reads must not touch the pipes.
    requests, replies = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb", buffering=0)
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    warnings.simplefilter("ignore", DoubtfulSetting)  # The sweep has given them already.
    try:
        setup = pickle.load(requests)
        while True:
            job = pickle.load(requests)
            reply: Tallies | Exception
            try:
                reply = run_job(setup, job)
            except ValueError as error:
                reply = ValueError(str(error))
            except Exception as error:
                reply = RuntimeError(f"{job.place}: {type(error).__name__}: {error}")
            sys.stdout.flush()
            replies.write(pickle.dumps(reply))
    except (EOFError, BrokenPipeError, pickle.UnpicklingError):
        return


if __name__ == "__main__":
    main()
