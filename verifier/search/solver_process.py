"""The solvers' own process, as the search sees it: kept from one solve to the next, and killed to stop one."""

import os
import pickle
import subprocess
import threading
import time
import weakref
from contextlib import suppress
from queue import Empty, SimpleQueue
from typing import Any

from verifier import processes
from verifier.search.solver_server import Form

_OVERRUN = 0.5  # seconds past its own time limit, which a solver looks at only between iterations
_SPELL = 0.05  # seconds of one wait: an interruption arrives only between two
_DIED = object()
_kept = threading.local()


class SolverDied(Exception):
    """The message says how."""


def solve_apart(solver: str, form: Form, seconds: float) -> Any:
    """The solver's raw answer, or None if it failed or ran out of time."""
    process = getattr(_kept, "process", None)
    if process is None or not process.usable:
        process = _kept.process = _Process()
    return process.ask((solver, form, seconds), time.monotonic() + seconds + _OVERRUN)


class _Process:
    def __init__(self) -> None:
        self._owner = os.getpid()
        self._child = processes.start("verifier.search.solver_server", subprocess.DEVNULL)
        self._stop = weakref.finalize(self, _stop, self._child, self._owner)

    @property
    def usable(self) -> bool:
        return self._owner == os.getpid() and self._stop.alive and self._child.poll() is None

    def ask(self, request: Any, end: float) -> Any:
        answers: SimpleQueue[Any] = SimpleQueue()
        answer = _DIED
        try:
            threading.Thread(target=_exchange, args=(self._child, request, answers), daemon=True).start()
            while time.monotonic() < end:
                with suppress(Empty):
                    answer = answers.get(timeout=_SPELL)
                    if answer is _DIED:
                        with suppress(subprocess.TimeoutExpired):
                            self._child.wait(1)  # its pipes close a moment before it has an exit code
                        raise SolverDied(processes.ending(self._child.returncode or 1))
                    return answer
            return None
        finally:
            if answer is _DIED:
                self._stop()


def _exchange(child: Any, request: Any, answers: SimpleQueue[Any]) -> None:
    try:
        pickle.dump(request, child.stdin)
        child.stdin.flush()
        answers.put(pickle.load(child.stdout))
    except Exception:
        answers.put(_DIED)


def _stop(child: subprocess.Popen[bytes], owner: int) -> None:
    if owner == os.getpid():  # and not a fork of it
        child.kill()
        with suppress(OSError), child:  # which closes the pipes, and waits
            pass
