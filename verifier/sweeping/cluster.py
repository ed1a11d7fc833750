"""A sweep on a Dask cluster."""

import logging
import time
import uuid
from collections.abc import Callable, Sequence
from concurrent.futures import CancelledError
from contextlib import suppress
from itertools import islice
from queue import Empty, SimpleQueue
from typing import Any

from verifier.errors import VerifierError
from verifier.sweeping import remote
from verifier.sweeping.job import Job, Point, Values, one_line

CONNECT_SECONDS = 10.0
NO_WORKER_SECONDS = 300.0  # long enough for a cluster that starts its workers on demand
_SUBMITTED = 2_000  # points at a time


def run_on_cluster(
    job: Job, places: Sequence[Values], jobs: int | None, record: Callable[[Point], None], address: str
) -> None:
    """Call `record`, in this thread, with each point as it finishes. `jobs` limits the points under way."""
    client, sweep = _connect(address), uuid.uuid4().hex
    waiting = iter(places)
    running: dict[Any, Values] = {}
    finished: SimpleQueue[Any] = SimpleQueue()
    try:
        # A task and not scattered data, which the scheduler could not make again when a worker dies.
        shared = client.submit(str, job.to_json(), pure=False)
        for _ in places:
            for place in islice(waiting, (jobs or _SUBMITTED) - len(running)):
                future = _submit(client, address, sweep, shared, place)
                running[future] = place
                future.add_done_callback(finished.put)
            future = _awaited(client, address, finished.get)
            record(_result(client, address, future, job, running.pop(future)))
    finally:
        with suppress(Exception):  # with the scheduler gone, the processes end by themselves once they are idle
            if client.status == "running":
                client.cancel(list(running))
                client.run(remote.end, sweep, on_error="ignore")
        _close(client)


def _close(client: Any) -> None:
    """Closed while it tries to reconnect, a client logs a traceback that adds nothing to our error."""
    log, silence = logging.getLogger("distributed.client"), logging.Filter(__name__)
    log.addFilter(silence)
    try:
        client.close()
    finally:
        log.removeFilter(silence)


def _connect(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise VerifierError('A scheduler needs Dask, which is an extra: pip install "dask[distributed]".') from None
    try:
        return Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except Exception as error:  # Dask has no one class for an address that it cannot read or reach
        raise VerifierError(
            f"The Dask scheduler at {address} cannot be reached: {error}. "
            "Check that it runs, and give the address that it prints, as tcp://HOST:PORT."
        ) from None


def _lost(address: str) -> VerifierError:
    return VerifierError(f"The Dask scheduler at {address} was lost, or it cancelled the sweep.")


def _submit(client: Any, address: str, *arguments: Any) -> Any:
    try:
        return client.submit(remote.evaluate, *arguments, pure=False)
    except Exception:
        if client.status == "running":
            raise
        raise _lost(address) from None


def _awaited(client: Any, address: str, get: Callable[..., Any]) -> Any:
    """Dask itself would wait for ever on a cluster with no worker."""
    staffed = time.monotonic()
    while True:
        with suppress(Empty, TimeoutError):
            return get(timeout=0.5)
        try:
            threads = client.nthreads()
        except Exception:
            raise _lost(address) from None
        if threads:
            staffed = time.monotonic()
        elif time.monotonic() - staffed > NO_WORKER_SECONDS:
            raise VerifierError(
                f"The Dask scheduler at {address} has had no worker for {NO_WORKER_SECONDS:g} s. "
                f"Start one with: dask worker {address}"
            )


def _result(client: Any, address: str, future: Any, job: Job, place: Values) -> Point:
    from distributed import KilledWorker

    try:
        point: Point = _awaited(client, address, future.result)  # it is computed again if its worker has since died
    except KilledWorker:
        return job.failed(place, "Each Dask worker that took it died.")
    except VerifierError:
        raise
    except (CancelledError, OSError):
        raise _lost(address) from None
    except Exception as error:
        cause = one_line(f"{type(error).__name__}: {error}").rstrip(".")
        raise VerifierError(
            f"The cluster at {address} cannot run a point: {cause}. "
            "The scheduler and its workers need the same verifier and Dask as this machine."
        ) from None
    return point
