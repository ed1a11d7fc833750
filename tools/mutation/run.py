"""Running the tests that reach each mutant, in a forked process, until one fails."""

from __future__ import annotations

import ast
import gc
import importlib
import os
import pickle
import signal
import sys
import time
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from types import FrameType
from typing import Any, TypeVar

import pytest
from _pytest.runner import runtestprotocol

from tools.mutation.mutants import Mutant, functions
from tools.mutation.scope import CHOSEN, EQUIVALENT, HOMES, SCOPE

Value = TypeVar("Value")
_CACHING = ("verifier.proof.", "verifier.rigorous.", "verifier.diagnosis.")


def forked(work: Callable[[], Value], seconds: int) -> Value | None:
    """The result of the work, done in a copy of this process; None if that crashed or used up its CPU seconds."""
    reading, writing = os.pipe()
    if not (child := os.fork()):
        try:
            signal.setitimer(signal.ITIMER_PROF, seconds)
            with os.fdopen(writing, "wb") as pipe:
                pickle.dump(work(), pipe)
        except BaseException:
            sys.excepthook(*sys.exc_info())
        finally:
            os._exit(0)
    os.close(writing)
    with os.fdopen(reading, "rb") as pipe:
        data = pipe.read()
    os.waitpid(child, 0)
    return pickle.loads(data) if data else None


def passes(test: pytest.Item) -> bool:
    """From empty caches, so that no test leans on what another has computed."""
    for name, module in list(sys.modules.items()):
        for value in vars(module).values() if name.startswith(_CACHING) else ():
            if not isinstance(value, type) and hasattr(value, "cache_clear"):
                value.cache_clear()
    return not any(report.failed for report in runtestprotocol(test, log=False))


@dataclass(frozen=True)
class Reach:
    passed: bool
    seconds: float
    lines: set[tuple[str, int]]


def reach(test: pytest.Item) -> Reach:
    lines: set[tuple[str, int]] = set()

    def on_line(frame: FrameType, *_: object) -> Any:
        lines.add((frame.f_globals["__name__"], frame.f_lineno))
        return on_line

    def on_call(frame: FrameType, *_: object) -> Any:
        return on_line if frame.f_globals.get("__name__") in traced else None

    traced, start = {f"verifier.{module}" for module in [*SCOPE, *(row[0] for row in CHOSEN)]}, time.process_time()
    sys.settrace(on_call)
    passed = passes(test)
    sys.settrace(None)
    return Reach(passed, time.process_time() - start, lines)


class Run:
    """A plugin that takes the place of pytest's own loop over the tests."""

    def __init__(self, chosen: list[Mutant], verbose: bool) -> None:
        self.chosen, self.verbose, self.counts = chosen, verbose, Counter[str]()
        self.killers: dict[ast.stmt, list[int]] = {}

    def likeliest(self, mutant: Mutant, reaches: list[Reach]) -> list[int]:
        """The tests that reach it, favouring the quick, its module's own, and those that killed its neighbours."""
        lines = {(f"verifier.{mutant.module}", line) for line in mutant.lines}
        anywhere = not isinstance(mutant.unit, ast.FunctionDef)
        own = "test_" + HOMES.get(mutant.module, mutant.module.rpartition(".")[2])
        killers = self.killers.setdefault(mutant.unit, [])

        def cost(i: int) -> float:
            return reaches[i].seconds * (1 if i in killers else 10 if own in self.tests[i].nodeid else 200)

        return sorted((i for i, found in enumerate(reaches) if anywhere or lines & found.lines), key=cost)

    def first_failure(self, mutant: Mutant, order: list[int]) -> int:
        mutant.apply()
        return next((i for i in order if not passes(self.tests[i])), -1)

    @pytest.hookimpl(tryfirst=True)
    def pytest_runtestloop(self, session: pytest.Session) -> bool:
        self.tests = session.items
        formulas = importlib.import_module("verifier.symbolic.formulas")
        for name in ("paper.eta", "repaired.r0"):  # derived once, and not in each fork
            formulas.formula(name)
        functions()
        gc.freeze()
        reaches = forked(lambda: [reach(test) for test in self.tests], 1800) or []
        failing = [test.nodeid for test, found in zip(self.tests, reaches, strict=False) if not found.passed]
        if failing or not reaches or session.testsfailed:
            pytest.exit(f"the tests must pass before any mutation: {failing}", 2)
        for mutant in self.chosen:
            outcome, start = "equivalent", time.monotonic()
            if not any(map(mutant.is_named, EQUIVALENT)):
                killer = forked(partial(self.first_failure, mutant, self.likeliest(mutant, reaches)), 150)
                outcome = "unfinished" if killer is None else "surviving" if killer < 0 else "killed"
                self.killers[mutant.unit] += [killer] if killer is not None else []
            self.counts[outcome] += 1
            if self.verbose or outcome in ("surviving", "unfinished"):
                print(f"{outcome} ({time.monotonic() - start:.1f} s): {mutant.name}", flush=True)
        return True
