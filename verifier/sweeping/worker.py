"""A worker process, as its parent sees it.

It is a new interpreter that never imports the user's script, so a script needs no main guard. It holds one point at a
time, so its death is charged to that point alone.
"""

import json
import subprocess
import sys
import tempfile
import threading
from contextlib import suppress

from verifier import processes
from verifier.errors import VerifierError
from verifier.sweeping.job import Job, Point, Values, one_line

_TRIES = 3
_ONE_THREAD = dict.fromkeys(
    ("OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "OMP_NUM_THREADS", "VECLIB_MAXIMUM_THREADS", "RAYON_NUM_THREADS"), "1"
)


class Worker:
    """Starts its process when first asked, and again when that dies. One thread calls `evaluate`; any may `stop`."""

    def __init__(self, job: Job) -> None:
        self._job = job
        self._process: subprocess.Popen[bytes] | None = None
        self._lock = threading.Lock()
        self._stopped = False

    def evaluate(self, values: Values) -> Point:
        """Raises VerifierError only if no process can be started, which is no fault of the point."""
        for _ in range(_TRIES):
            process = self._process or self._started()
            _send(process, json.dumps(values))
            assert process.stdout is not None
            answer = process.stdout.readline()
            if answer.endswith(b"\n"):
                return Point(**json.loads(answer))
            ending = self._discard(process)
        return self._job.failed(values, f"Its worker died {_TRIES} times, the last time {ending}.")

    def stop(self) -> None:
        """End the process at once, and start no other. A call of `evaluate` that is under way raises."""
        with self._lock:
            self._stopped = True
            if self._process is not None:
                self._process.kill()
                self._process.wait()

    def close(self) -> None:
        """Stop, and close the pipes. Not while another thread is in `evaluate`."""
        self.stop()
        if self._process is not None:
            self._discard(self._process)

    def _started(self) -> subprocess.Popen[bytes]:
        try:
            for _ in range(_TRIES):
                with tempfile.TemporaryFile() as printed:
                    process = self._spawn(printed.fileno())
                    _send(process, self._job.to_json())
                    if any(line.strip() == b"ready" for line in process.stdout or ()):
                        return process
                    ending = self._discard(process)
                    printed.seek(0)
                    last_words = printed.read().decode(errors="replace").strip().rpartition("\n")[2]
        except OSError as error:
            raise VerifierError(f"A worker could not be started: {error}. If there are many, try fewer jobs.") from None
        raise VerifierError(one_line(f"A worker could not be started: {sys.executable} ended {ending}. {last_words}"))

    def _spawn(self, stderr: int) -> subprocess.Popen[bytes]:
        with self._lock:
            if self._stopped:
                raise VerifierError("The sweep was stopped.")
            self._process = processes.start("verifier.sweeping.serve", stderr, _ONE_THREAD)
            return self._process

    def _discard(self, process: subprocess.Popen[bytes]) -> str:
        """How it ended, in words."""
        with self._lock:
            with suppress(subprocess.TimeoutExpired):
                process.wait(1)  # its pipes close a moment before it has an exit code
            process.kill()
            with suppress(OSError), process:  # which closes the pipes
                pass
            code = process.wait()
            self._process = None
        return processes.ending(code)


def _send(process: subprocess.Popen[bytes], line: str) -> None:
    """That the process is dead shows when its answer is read."""
    assert process.stdin is not None
    with suppress(OSError):
        process.stdin.write(line.encode() + b"\n")
        process.stdin.flush()
