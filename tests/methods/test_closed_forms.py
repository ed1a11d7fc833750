"""The paper's condition and the repaired one, as they are reported, against closed forms."""

from fractions import Fraction

import numpy as np
import pytest
from proof_helpers import loosen, problem, scalar
from scipy.linalg import solve_continuous_lyapunov

from verifier import Design
from verifier.deadline import Deadline
from verifier.design.build import build
from verifier.diagnosis import lyapunov
from verifier.methods.paper import formulas as paper
from verifier.methods.paper.eta import largest_eta
from verifier.methods.paper.margins import paper_conditions
from verifier.methods.repaired.margins import repaired_condition
from verifier.proof import repaired
from verifier.proof.loop import Loop
from verifier.rigorous.enclose import lower, upper

# eta = 1/2 and |B+| = 1/2, so C1 reads phi_u > 1.5 (phi_e + X_r) + |phi_e'|/2 + X_r/2 + 1.25 * 1.2 + d_bar/2.
STATED = {"reference_r": [1], "reference_x0": [2], "reference_r_bound": 1.2, "reference_x_bound": 3}
STATED |= {"controller_Kr_bound": 1.25, "constraints_input": 20}


def conditions(**changes):
    return paper_conditions(problem(**STATED | changes), Fraction(2))


@pytest.mark.parametrize(
    ("changes", "variant", "demand", "alpha_form"),
    [
        ({}, "C1", 9, 4.5),
        ({"constraints_error": "1+exp(-2*t)"}, "C1", 11.5, 7),
        ({"disturbance_bound": 2, "disturbance_E": [[3]]}, "C1d", 12, 7.5),
        ({"constraints_error": None, "constraints_state": 5}, "C1", 10.5, 6),
        ({"constraints_error": None}, "input only", 3, 3),
        ({"controller_P": None, "controller_Q": 1e-8}, "C1", 9, 4.5),
        ({"controller_P": None, "controller_Q": 1e8}, "C1", 9, 4.5),
        ({"reference_r_bound": None, "reference_x_bound": None, "controller_Kr_bound": None}, "C1", 6.5, 3.5),
    ],
)
def test_the_printed_condition(changes, variant, demand, alpha_form):
    first, second = conditions(**changes)
    assert (first.variant, first.holds, first.eta, first.alpha1, first.alpha2) == (variant, True, 0.5, 1.5, 0.5)
    assert (first.margin, first.demand_peak, second.margin) == pytest.approx((20 - demand, demand, 20 - alpha_form))


def test_the_printed_condition_is_strict():
    assert [conditions(constraints_input=bound)[0].holds for bound in (8.999999, 9, 9.000001)] == [False, False, True]


def test_when_the_printed_condition_is_worst():
    found = conditions(constraints_input="20-12*window(t,70,71)")[0]
    assert (found.holds, found.margin, found.worst_time) == (False, pytest.approx(-1), 70)
    assert found.steady_margin == pytest.approx(11)
    assert conditions(constraints_input="10+1/(1+t)")[0].worst_time is None


def test_what_the_printed_condition_presumes():
    assert conditions(constraints_error="1-step(t-1)/2")[0].holds is None
    assert conditions(constraints_error=None, constraints_state=3)[0].holds is False
    assert conditions(constraints_input=None)[0].variant == "state only"


def model(size):
    rng = np.random.default_rng(size)
    A = (rng.normal(size=(size, size)) / size**0.5 - 3 * np.eye(size)).round(2)
    B, Q = rng.normal(size=(size, 2)).round(2), np.diag(np.arange(2.0, size + 2))
    design = scalar(plant_A=A.tolist(), plant_B=B.tolist(), reference_A=A.tolist(), reference_B=B[:, :1].tolist())
    return A, B, Q, design


@pytest.mark.parametrize("size", [3, 10])
@pytest.mark.parametrize("given", ["Q", "P"])
def test_eta_against_scipy(size, given):
    A, B, Q, design = model(size)
    P = solve_continuous_lyapunov(A.T, -Q)
    design["controller"] = {given: (Q if given == "Q" else (P + P.T) / 2).tolist()}
    found = paper_conditions(build(design), Fraction(2))[0]
    assert found.eta == pytest.approx(2 / (2 * np.linalg.norm(P, 2) * np.linalg.norm(B, 2)), rel=1e-9)
    assert found.alpha2 == pytest.approx(np.linalg.norm(np.linalg.pinv(B), 2), rel=1e-9)


@pytest.mark.parametrize("factor", [0.9, 1.1, 3])
def test_a_poor_solution_of_the_lyapunov_equation_is_enclosed_or_refused(factor, monkeypatch):
    A, _, _, design = model(10)
    design["controller"], solve = {}, lyapunov.solve
    monkeypatch.setattr(lyapunov, "solve", lambda *arguments: factor * solve(*arguments))
    loosen(monkeypatch)
    if factor == 3:
        with pytest.raises(OverflowError):
            paper.symbols(build(design), Fraction(2))
    else:
        found = paper.symbols(build(design), Fraction(2))["lambda_max_P"]
        value = np.linalg.norm(solve_continuous_lyapunov(A.T, -np.eye(10)), 2)
        assert lower(found) - 1e-14 <= value <= upper(found) + 1e-14


@pytest.mark.parametrize(("d", "bound", "holds"), [(0.25, 6, True), (0.25, 5.875, False), (0.5, 20, False)])
def test_the_repaired_condition_as_reported(d, bound, holds):
    loop = Loop(problem(reference_r=[1], reference_x0=[2], disturbance_bound=d, constraints_input=bound))
    found = repaired_condition(loop, repaired.symbols(loop))
    assert (found.holds, found.alpha1, found.alpha2) == (holds, 0.75, 0.25)
    assert (found.beta, found.margin_r0, found.margin) == pytest.approx((5 + d / 2, 1 - 2 * d, bound - 5.75 - d / 2))


@pytest.mark.parametrize("seed", range(3))
def test_the_search_over_Q_recovers_the_known_optimum_of_eta(seed):
    random = np.random.default_rng(seed)
    A, B = random.normal(size=(3, 3)), random.normal(size=(3, 1))
    A -= (np.linalg.eigvals(A).real.max() + 0.5) * np.eye(3)
    problem = Design((A, B), {"A": A, "B": B, "r": 0}, constraints={"error": 1})._problem

    def eta(Q):
        P = solve_continuous_lyapunov(A.T, -Q)
        return np.linalg.eigvalsh(Q)[0] / (2 * np.linalg.eigvalsh(P)[-1] * np.linalg.norm(B))

    best, Q = largest_eta(problem, Deadline())
    assert best == pytest.approx(eta(np.eye(3)), rel=1e-5)
    assert eta(Q) == pytest.approx(best, rel=1e-4)
