"""The program of a worker process. It reads a job and then points, and answers each point: all as lines of JSON."""

import json
import os
import sys
import threading
from contextlib import suppress

from verifier.sweeping.evaluate import evaluate
from verifier.sweeping.job import Job

_IDLE_SECONDS = 60  # a Dask worker outlives a sweep that was killed, and would otherwise keep this process for ever


def serve() -> None:
    """One thread both reads and works. On Windows, NumPy's import hangs while another thread waits on the input."""
    answers = os.fdopen(os.dup(1), "w", encoding="ascii")
    os.dup2(2, 1)  # so that nothing that a solver prints is taken for an answer
    job = Job.from_json(_request())
    with suppress(BrokenPipeError):
        print("\nready", file=answers, flush=True)
        while True:
            point = evaluate(job, tuple(json.loads(_request())))
            print(json.dumps(vars(point)), file=answers, flush=True)
    os._exit(0)


def _request() -> str:
    """The next line. The process ends if there is none."""
    idle = threading.Timer(_IDLE_SECONDS, os._exit, (0,))
    idle.start()
    line = sys.stdin.buffer.readline()
    idle.cancel()
    if not line.endswith(b"\n"):
        os._exit(0)
    return line.decode()
