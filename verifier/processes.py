"""Helper processes that import nothing of the user's, and that cannot outlive the process that started them."""

import os
import signal
import subprocess
import sys
import threading
import time
from typing import IO, Any

_PROGRAM = """
import gc, sys
gc.set_threshold(100_000)  # as the command does, to import sooner
parent, module, *sys.path[:] = sys.argv[1:]
from verifier.processes import end_with
end_with(int(parent))
from importlib import import_module
import_module(module).serve()
"""
_PR_SET_PDEATHSIG = 1  # of Linux's prctl
_SYNCHRONIZE = 0x100000  # Windows's right to wait for a process
_LOOK_EVERY = 0.2  # seconds


def start(module: str, stderr: int | IO[Any], environment: dict[str, str] | None = None) -> subprocess.Popen[bytes]:
    """A new interpreter that runs the module's `serve`. On Linux it also ends with the thread that calls this."""
    return subprocess.Popen(
        [sys.executable, "-c", _PROGRAM, str(os.getpid()), module, *map(str, sys.path)],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=stderr,
        env=os.environ | (environment or {}),
        start_new_session=True,  # Ctrl-C is for the parent, which then stops its helpers
    )


def ending(code: int) -> str:
    """How a process ended, in words."""
    if code == -9:
        return "by SIGKILL, which the system also sends when memory runs out"
    return f"by signal {-code}" if code < 0 else f"with exit code {code}"


def end_with(parent: int) -> None:
    """End this process when that one ends, however it ends. On Linux that holds inside compiled code too."""
    if sys.platform == "linux":
        import ctypes

        if ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, int(signal.SIGKILL)) == 0 and os.getppid() == parent:
            return
    threading.Thread(target=_follow, args=(parent,), daemon=True).start()


def _follow(parent: int) -> None:
    if sys.platform == "win32":
        import _winapi

        _winapi.WaitForSingleObject(_winapi.OpenProcess(_SYNCHRONIZE, False, parent), _winapi.INFINITE)
    else:
        first = os.getppid()  # which differs from `parent` if a launcher stands between the two
        while os.getppid() == first and _exists(parent):
            time.sleep(_LOOK_EVERY)
    os._exit(1)


def _exists(process: int) -> bool:
    try:
        os.kill(process, 0)
    except OSError:
        return False
    return True
