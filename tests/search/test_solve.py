"""The door to the solvers: a solve in another process gives the same values, and its death costs that solve alone."""

import os
import signal

import cvxpy as cp
import numpy as np
import pytest

from verifier import progress
from verifier.deadline import Deadline
from verifier.search import solve as door
from verifier.search import solver_process

MATRIX = np.array([[2.0, 1.0], [1.0, 2.0]])  # with the eigenvalues 1 and 3


def largest_eigenvalue():
    level = cp.Variable()
    above = level * np.eye(2) >> MATRIX
    return cp.Problem(cp.Minimize(level), [above]), level, above


@pytest.fixture
def apart(monkeypatch):
    monkeypatch.setattr(door, "_SMALL", -1)


class Notes(progress.Listener, list):
    def note(self, finding):
        self.append(finding)


@pytest.mark.parametrize("solver", ["CLARABEL", "SCS"])
def test_a_solve_apart_sets_primal_and_dual_values(apart, solver):
    program, level, above = largest_eigenvalue()
    assert door._ran(program, solver, Deadline())
    assert level.value == pytest.approx(3, abs=1e-3)
    assert above.dual_value == pytest.approx(np.full((2, 2), 0.5), abs=1e-3)


def test_every_cone_is_passed_on(apart):
    X = cp.Variable((2, 2), symmetric=True)
    program = cp.Problem(cp.Maximize(cp.log_det(X)), [cp.norm(cp.diag(X)) <= 8**0.5, X[0, 1] == 1, X[0, 0] >= 0])
    assert door.solve(program, Deadline()) == "solved"
    assert X.value == pytest.approx(MATRIX, abs=1e-3)
    assert door.solve(cp.Problem(program.objective, [X >> 0, X[0, 0] <= -1]), Deadline()) == "infeasible"


def test_a_small_solve_starts_no_process(monkeypatch):
    monkeypatch.setattr(solver_process, "solve_apart", lambda *args: pytest.fail("a process was started"))
    program, level, _ = largest_eigenvalue()
    assert door.solve(program, Deadline()) == "solved" and level.value == pytest.approx(3)


def test_a_solver_that_dies_loses_only_its_own_solve(apart, monkeypatch):
    exchange = solver_process._exchange

    def killed(child, request, answers):
        os.kill(child.pid, signal.SIGTERM)
        child.wait()
        exchange(child, request, answers)

    with monkeypatch.context() as patch, progress.listening(notes := Notes()):
        patch.setattr(solver_process, "_exchange", killed)
        assert door.solve(largest_eigenvalue()[0], Deadline()) == "not solved"
    assert {note.code for note in notes} == {"solver-lost"} and "signal 15" in notes[0].message
    assert door.solve(largest_eigenvalue()[0], Deadline()) == "solved"
