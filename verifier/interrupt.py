"""Ending work that does not look at the clock, by raising an exception in it, as Ctrl-C does.

It arrives between two steps of Python, so one long call of compiled code delays it, and so does a wait with no end.
"""

import sys
import threading
from collections.abc import Callable
from types import FrameType
from typing import TypeVar

T = TypeVar("T")

_AGAIN = 0.2  # seconds until it is raised once more, since a finaliser or a callback from C swallows exceptions
_SOON = 0.01  # seconds until the next look at work that is in a fragile step
# A module that is half imported cannot be imported again, and LLVM's wrappers hold a lock across their calls.
_FRAGILE_ANYWHERE, _FRAGILE_AT_TOP = "importlib._bootstrap", "llvmlite.binding"


class OutOfTime(BaseException):
    """Not an Exception, so that no handler on its way takes it for a failed step, and goes on."""


def within(seconds: float | None, work: Callable[[], T]) -> T:
    """The result of `work`, or OutOfTime. Any thread may call it."""
    if seconds is None or seconds > threading.TIMEOUT_MAX / 2:
        return work()
    if seconds <= 0:
        raise OutOfTime
    alarm = _Alarm(seconds, sys._getframe())
    try:
        alarm.start()
        return work()
    except Exception:
        if alarm.rang:  # compiled code has turned the interruption into an error of its own
            raise OutOfTime from None
        raise
    finally:
        alarm.armed = False
        alarm.cancelled.set()


class _Alarm(threading.Thread):
    def __init__(self, seconds: float, caller: FrameType) -> None:
        super().__init__(name="verifier time limit", daemon=True)
        self._seconds, self._caller, self._worker = seconds, caller, threading.get_ident()
        self.armed, self.rang, self.cancelled = True, False, threading.Event()

    def run(self) -> None:
        import ctypes

        throw = ctypes.pythonapi.PyThreadState_SetAsyncExc
        worker, exception = ctypes.c_ulong(self._worker), ctypes.py_object(OutOfTime)
        pause = self._seconds
        while not self.cancelled.wait(pause):
            pause = _SOON
            # No other thread can run between the test of `armed` and the throw, so none lands after the work has ended.
            if not self._fragile() and self.armed:
                self.rang = True
                throw(worker, exception)
                pause = _AGAIN

    def _fragile(self) -> bool:
        frame = sys._current_frames().get(self._worker)
        if frame is not None and str(frame.f_globals.get("__name__")).startswith(_FRAGILE_AT_TOP):
            return True
        while frame is not None and frame is not self._caller:
            if _FRAGILE_ANYWHERE in frame.f_code.co_filename:
                return True
            frame = frame.f_back
        return False
