"""What runs on a Dask worker.

Each of its threads hands points to a process of its own, as a local sweep does. So the numbers are computed in the same
way, points share no interpreter, and a point that kills its process does not take the Dask worker with it.
"""

import threading

from verifier._version import __version__
from verifier.errors import VerifierError
from verifier.sweeping.job import Job, Point, Values
from verifier.sweeping.worker import Worker

_LOCK = threading.Lock()
_WORKERS: dict[tuple[str, int], Worker] = {}  # by sweep and thread
_ENDED: set[str] = set()


def evaluate(sweep: str, job_json: str, values: Values) -> Point:
    key = (sweep, threading.get_ident())
    with _LOCK:
        if sweep in _ENDED:
            raise VerifierError("The sweep was stopped.")
        if key not in _WORKERS:
            job = Job.from_json(job_json)
            if job.version != __version__:
                raise VerifierError(f"A Dask worker has verifier {__version__}, not {job.version}. Install the same.")
            _WORKERS[key] = Worker(job)
        worker = _WORKERS[key]
    return worker.evaluate(values)


def end(sweep: str) -> None:
    with _LOCK:
        _ENDED.add(sweep)
        for key in [key for key in _WORKERS if key[0] == sweep]:
            _WORKERS.pop(key).stop()
