"""A second process that ends a command which cannot end itself.

Python acts on Ctrl-C, and on a time limit, only between two of its own steps. One call of compiled code can last
minutes, or abort. So the command runs in a fork and keeps this process told of what to print if it has to be killed.
This process imports none of the mathematics, and is always awake. Windows has no fork, and so no supervisor.
"""

import json
import math
import os
import select
import signal
import sys
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from types import FrameType
from typing import Any, Literal, TypedDict

from verifier import processes

_PATIENCE = 0.5  # seconds that the command has to act on Ctrl-C, of the one second that is promised
_LOOK_EVERY = 0.05
_channel: int | None = None  # in the command's process: the pipe to its supervisor
_lock = threading.Lock()

Cause = Literal["interrupted", "late", "died"]


class Answer(TypedDict):
    """A result as plain data: all that is needed to write its files and print it."""

    shown: dict[str, Any]
    code: int
    files: list[tuple[str, str | None]]  # each path that was asked for, with its text if that is known


Ending = Callable[[Cause, str, Answer | None], int]  # from the cause, how it died, and the last answer, to an exit code


def kill_at(moment: float | None) -> None:
    """By `time.monotonic`, which the two processes share. None calls it off."""
    _tell(until=moment)


def keep(answer: Callable[[], Answer]) -> None:
    if _channel is not None:
        _tell(answer=answer())


def _tell(**news: Any) -> None:
    if _channel is not None:
        # The line break in front ends a message that an interruption has cut off.
        with _lock, suppress(OSError), open(_channel, "wb", closefd=False) as pipe:
            pipe.write(b"\n" + json.dumps(news).encode() + b"\n")


def supervised(command: Callable[[], int], ending: Ending) -> int:
    """The exit code, in each of the two processes."""
    if not hasattr(os, "fork"):
        return command()
    global _channel
    parent, (reader, writer) = os.getpid(), os.pipe()
    heeded = signal.getsignal(signal.SIGINT) != signal.SIG_IGN  # a shell's background job is not to be interrupted
    signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])  # until each process has its handler
    try:
        child = os.fork()
    except OSError:
        signal.pthread_sigmask(signal.SIG_UNBLOCK, [signal.SIGINT])
        return command()
    watch = _Watch(child, reader)
    os.close(writer if child else reader)
    if heeded:
        signal.signal(signal.SIGINT, watch.interrupt if child else _interrupt_once)
    if child:
        signal.pthread_sigmask(signal.SIG_UNBLOCK, [signal.SIGINT])
        return watch.outcome(ending)
    _channel = writer
    processes.end_with(parent)
    try:
        signal.pthread_sigmask(signal.SIG_UNBLOCK, [signal.SIGINT])
        code = command()
    except SystemExit as stop:  # as after a shell's completion
        code = stop.code if isinstance(stop.code, int) else int(stop.code is not None)
    except KeyboardInterrupt:
        os._exit(1)  # the supervisor has it too, and says so
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    _tell(code=code)
    return code


def _interrupt_once(number: int, frame: FrameType | None) -> None:
    """A terminal sends Ctrl-C to both processes, and the supervisor passes its own on."""
    signal.signal(signal.SIGINT, lambda number, frame: None)
    raise KeyboardInterrupt


class _Watch:
    def __init__(self, child: int, reader: int) -> None:
        self._child, self._reader = child, reader
        self._heard: dict[str, Any] = {}
        self._unread = bytearray()
        self._interrupted = math.inf  # when
        self._open = True

    def interrupt(self, number: int, frame: FrameType | None) -> None:
        if math.isinf(self._interrupted):
            self._interrupted = time.monotonic()
            with suppress(OSError):
                os.kill(self._child, signal.SIGINT)

    def outcome(self, ending: Ending) -> int:
        killed = False
        while not (ended := os.waitpid(self._child, os.WNOHANG))[0]:
            self._listen(_LOOK_EVERY if self._open else _LOOK_EVERY / 25)
            if time.monotonic() > min(self._interrupted + _PATIENCE, self._heard.get("until") or math.inf):
                os.kill(self._child, signal.SIGKILL)
                killed = True
                if "code" not in self._heard:  # giving back much memory takes a while, and nothing waits on that
                    break
        while self._listen(0):
            pass
        if "code" in self._heard:
            return int(self._heard["code"])
        if sys.stderr is not None and sys.stderr.isatty():
            print("\r\x1b[K\x1b[?25h", end="", file=sys.stderr)  # the line of progress goes, and the cursor is back
        cause: Cause = "interrupted" if math.isfinite(self._interrupted) else "late" if killed else "died"
        return ending(cause, processes.ending(os.waitstatus_to_exitcode(ended[1])), self._heard.get("answer"))

    def _listen(self, seconds: float) -> bool:
        if not select.select([self._reader] * self._open, [], [], seconds)[0]:
            return False
        chunk = os.read(self._reader, 1 << 16)
        self._open = bool(chunk)
        self._unread += chunk
        if b"\n" in chunk:
            *lines, self._unread = self._unread.split(b"\n")
            for line in lines:
                with suppress(ValueError):
                    self._heard |= json.loads(line)
        return self._open
