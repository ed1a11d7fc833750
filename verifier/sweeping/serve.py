"""The program of a worker process. It reads a job and then points, and answers each point: all as lines of JSON."""

import json
import os
import sys
import threading
from contextlib import suppress
from queue import Empty, SimpleQueue

from verifier.sweeping.evaluate import evaluate
from verifier.sweeping.job import Job

_IDLE_SECONDS = 60  # a Dask worker outlives a sweep that was killed, and would otherwise keep this process for ever


def serve() -> None:
    answers = os.fdopen(os.dup(1), "w", encoding="ascii")
    os.dup2(2, 1)  # so that nothing that a solver prints is taken for an answer
    lines: SimpleQueue[bytes] = SimpleQueue()
    threading.Thread(target=_listen, args=(lines,), daemon=True).start()
    job = Job.from_json(lines.get().decode())
    with suppress(Empty, BrokenPipeError):
        print("\nready", file=answers, flush=True)
        while True:
            point = evaluate(job, tuple(json.loads(lines.get(timeout=_IDLE_SECONDS))))
            print(json.dumps(vars(point)), file=answers, flush=True)
    os._exit(0)


def _listen(lines: SimpleQueue[bytes]) -> None:
    """The input closes when the parent ends, however it ends. This process then ends too, even within a point."""
    with open(sys.stdin.fileno(), "rb", closefd=False) as requests:
        for line in requests:
            lines.put(line)
    os._exit(0)
