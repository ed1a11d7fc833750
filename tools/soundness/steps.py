"""What the trials of both campaigns share: their settings, their record, and steps that are timed and watched."""

import signal
import time
import traceback
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from verifier import Design, Finding

Record = dict[str, Any]


@dataclass(frozen=True)
class Settings:
    seed: int
    folder: Path  # takes the design or certificate of anything that goes wrong
    fault: str | None = None
    time_limit: float | None = 5.0  # for each command
    in_full_every: int = 1  # the other designs get no `check`, and a witness search only if they have no barrier
    hang: float = 60.0  # seconds of processor time for one step
    witness_limit: float | None = 0.5
    margins: bool = False  # whether a guarded design is also taken to a furthest margin


class Hang(BaseException):
    """Not an Exception, so that nothing under test catches it."""


@contextmanager
def _watchdog(seconds: float) -> Iterator[None]:
    def stop(*_: object) -> None:
        raise Hang(f"no result after {seconds:g} s of processor time")

    if not hasattr(signal, "setitimer"):
        yield
        return
    before = signal.signal(signal.SIGPROF, stop)
    signal.setitimer(signal.ITIMER_PROF, seconds)
    try:
        yield
    finally:
        signal.setitimer(signal.ITIMER_PROF, 0)
        signal.signal(signal.SIGPROF, before)


def timed_out(findings: Iterable[Finding]) -> bool:
    return any(finding.code == "time-limit" for finding in findings)


class Steps:
    def __init__(self, settings: Settings, index: int) -> None:
        self.settings, self.index = settings, index
        self.record: Record = {"seed": settings.seed, "index": index}
        self.record |= {"certificates": [], "troubles": [], "seconds": {}, "unanswered": [], "written": 0}

    def path(self, label: str, suffix: str) -> Path:
        self.settings.folder.mkdir(parents=True, exist_ok=True)
        return self.settings.folder / f"{self.settings.seed}-{self.index}-{label}{suffix}"

    def trouble(self, kind: str, step: str, detail: str, design: Design | Path) -> None:
        path = design if isinstance(design, Path) else self.path(f"{step}-trouble", ".toml")
        if isinstance(design, Design):
            design.save(path)
        self.record["troubles"].append({"kind": kind, "step": step, "detail": detail, "file": str(path)})

    @contextmanager
    def step(self, name: str, design: Design | Path) -> Iterator[None]:
        """Time it, and note an exception or a hang in place of raising it."""
        start, seconds = time.process_time(), self.record["seconds"]
        try:
            with _watchdog(self.settings.hang):
                yield
        except (Exception, Hang) as error:
            self.trouble("hang" if isinstance(error, Hang) else "exception", name, traceback.format_exc(), design)
        seconds[name] = round(seconds.get(name, 0) + time.process_time() - start, 3)
