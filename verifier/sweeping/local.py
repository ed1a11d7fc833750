"""A sweep on this machine: a thread for each worker process hands it the next point."""

import os
import threading
from collections.abc import Callable, Sequence
from contextlib import suppress
from queue import Empty, SimpleQueue

from verifier.sweeping.job import Job, Point, Values
from verifier.sweeping.worker import Worker


def run_locally(job: Job, places: Sequence[Values], jobs: int | None, record: Callable[[Point], None]) -> None:
    """Call `record`, in this thread, with each point as it finishes. However this ends, no worker outlives it."""
    waiting: SimpleQueue[Values] = SimpleQueue()
    finished: SimpleQueue[Point | Exception] = SimpleQueue()
    for place in places:
        waiting.put(place)

    def feed(worker: Worker) -> None:
        try:
            with suppress(Empty):
                while True:
                    finished.put(worker.evaluate(waiting.get_nowait()))
        except Exception as error:
            finished.put(error)
        finally:
            worker.close()

    workers = [Worker(job) for _ in range(min(jobs or _processors(), len(places)))]
    threads = [threading.Thread(target=feed, args=(worker,), daemon=True) for worker in workers]
    try:
        for thread in threads:
            thread.start()
        for _ in places:
            outcome = _next(finished)
            if isinstance(outcome, Exception):
                raise outcome
            record(outcome)
    finally:
        for worker in workers:
            worker.stop()
        for thread in filter(threading.Thread.is_alive, threads):
            thread.join()


def _next(finished: SimpleQueue[Point | Exception]) -> Point | Exception:
    """Waits in short spells: a wait with no end is deaf to a Ctrl-C that another thread receives."""
    while True:
        with suppress(Empty):
            return finished.get(timeout=0.2)


def _processors() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
