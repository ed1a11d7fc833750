"""Theorems 2 and 3 at their edges, which are worked out in closed form or with NumPy from docs/theorem.md."""

import math

import numpy as np
import pytest
from proof_helpers import I2, REPAIRED, assert_edge, changed, loosen, refusal, scalar, sharp, two_inputs
from scipy.linalg import sqrtm

from verifier.design.build import build
from verifier.proof import classical, repaired
from verifier.proof.loop import Loop
from verifier.proof.refusal import Unproved
from verifier.symbolic import formulas


def norm(M):
    return np.linalg.norm(M, 2)


@pytest.mark.parametrize("sign", [-1, 0, 1])
@pytest.mark.parametrize(("rate", "entry"), [(-0.1, "-2+p"), (0.1, "-1.9-p")])
def test_r0_and_r1_with_every_term(sign, rate, entry):
    """Two corners, of which one is unmatched, and an unmatched r. The envelope's own terms are worst at t = 0."""
    A, Ar = np.array([[-1.9, 1], [0.5, -1]]), np.array([[-2, 1], [-1, -3]])
    B, Br, E, P = np.array([[0], [2]]), np.array([[0.1], [1]]), np.array([[1], [0.5]]), np.array([[3, 1], [1, 2]])
    K_bar, X_r, r_bar, Kr_bar, d_bar = 2, 0.3, 0.2, 0.7, 0.05
    L, B_plus = sqrtm(P), np.linalg.pinv(B)
    inverse, N = np.linalg.inv(L), (np.eye(2) - B @ B_plus) @ (A - Ar)
    a = np.linalg.eigvalsh(-inverse @ (P @ Ar + Ar.T @ P) @ inverse)[0] / 2 - norm(L @ N @ inverse)
    turn = L @ B @ B_plus @ inverse
    mu = np.linalg.eigvalsh(-np.sign(rate) * (np.eye(2) - sign * (turn + turn.T) / 2))[-1]
    b, unmatched = norm(L @ B), norm(L @ N) * X_r + norm(L @ (B @ B_plus @ Br - Br)) * r_bar
    alpha1, alpha2 = norm(inverse) * K_bar - a / b, abs(sign) * norm(B_plus @ inverse) + mu / b
    beta = K_bar * X_r + Kr_bar * r_bar + (norm(L @ E) * d_bar + unmatched) / b

    def make(d=d_bar, bound=None):
        design = {
            "parameters": {"p": [0, 0.1]},
            "plant": {"A": [[entry, 1], [0.5, -1]], "B": B.tolist()},
            "reference": {"A": Ar.tolist(), "B": Br.tolist(), "r": [0], "r_bound": r_bar, "x_bound": X_r},
            "constraints": {"error": f"1+{rate}*t/(1+t)"},
            "disturbance": {"E": E.tolist(), "bound": f"{d}/(1+t)^9"},
            "controller": {"P": P.tolist(), "Kx_bound": K_bar, "Kr_bound": Kr_bar, "rate_sign": sign},
        }
        return changed(design, constraints_input=bound and f"{bound}+9*t"), REPAIRED

    assert_edge(make, (a - mu * 0.1 - unmatched) / norm(L @ E), "below", "(R0)", 1e-4)
    assert_edge(lambda bound: make(bound=bound), alpha1 + alpha2 * 0.1 + beta, "above", "(R1)", 1e-4)


def test_r0_and_r1_are_strict():
    """a = 1, b = 4, l = 1/2 and |LE| = 2."""
    assert "(R0)" in refusal(scalar(disturbance_bound=0.5)) and not refusal(scalar(disturbance_bound=0.4999999))
    assert "(R1)" in refusal(scalar(constraints_input=0.75)) and not refusal(scalar(constraints_input=0.7500001))


def test_r1_with_derived_bounds():
    assert_edge(lambda bound: (scalar(reference_r=[1], constraints_input=bound), REPAIRED), 5.75, "above", "(R1)")


@pytest.mark.parametrize("entry", ["a", "1-a"])
def test_the_ideal_gain_must_fit_at_every_corner_with_its_ball(entry):
    def loop(K_bar):
        return Loop(build(scalar(plant_A=[[entry]], parameters_a=[0, 1], plant_Kx_radius=1, controller_Kx_bound=K_bar)))

    repaired.prove(loop(2))
    with pytest.raises(Unproved, match="Kx_bound for every plant"):
        repaired.prove(loop(1.999999))


def input_only(base=scalar, **changes):
    return base(**{"constraints_error": None, "constraints_input": 100} | changes)


def stable(S=((1,),), **keys):
    return {"condition": "stable-plant", "S": [list(row) for row in S]} | keys


def levels(inner, outer):
    return {"condition": "level-set", "inner": inner, "outer": outer}


def test_each_theorem_is_for_its_own_law():
    for design, proof in [(input_only(), REPAIRED), (input_only(), sharp())] + [
        (scalar(plant_A=[[-1]]), proof) for proof in (stable(), levels(1, 9))
    ]:
        assert "adaptive law" in refusal(design, proof)


@pytest.mark.parametrize(("eps", "radius"), [(0.25, 0.5), (0.1, 0.4)])
def test_a_stable_plant_with_a_ball(eps, radius):
    """-2 + 4 eps + R^2/eps < 0."""
    assert_edge(lambda R: (input_only(plant_A=[[-1]], plant_Kx_radius=R), stable(ball=eps)), radius, "below", "He(S A)")


@pytest.mark.parametrize("entry", ["a-1", "-a"])
def test_every_corner_must_be_strictly_stable(entry):
    assert "He(S A)" in refusal(input_only(plant_A=[[entry]], parameters_a=[0, 1]), stable())
    assert refusal(input_only(plant_A=[[entry]], parameters_a=[1e-9, 0.999999]), stable()) == ""


@pytest.mark.parametrize("S", [[[-1]], [[0]], I2, []])
def test_s_must_be_definite(S):
    assert "S > 0" in refusal(input_only(), stable(S))


@pytest.mark.parametrize(("key", "name"), [("constraints_input", "input"), ("disturbance_bound", "disturbance")])
def test_what_drives_a_stable_plant_must_be_bounded(key, name):
    assert f"the {name} bound" in refusal(input_only(plant_A=[[-1]], **{key: "1+t"}), stable())


def test_the_levels_must_be_apart_by_the_energy_of_the_gain():
    """W = (2 + 1)^2 / 4."""
    design = input_only(controller_Gamma=4)
    assert_edge(lambda outer: (design, levels(2, outer)), 2.5, "above", "z1^2 + W")
    assert refusal(design, levels(2, 2.5)) == ""


def test_the_outer_level_must_hold_every_start():
    design = input_only(controller_Gamma=4, initial_x=[0.75], initial_error_bound=0.25)
    assert_edge(lambda outer: (design, levels(1, outer)), 2.5, "above", "e(0)'P e(0) + W")
    assert "e(0)'P e(0) + W" in refusal(design, levels(1, 2.5))


def test_both_levels_must_pass_the_repaired_condition():
    assert_edge(lambda d: (input_only(disturbance_bound=d), levels(1, 9)), 0.5, "below", "(R0) at the level z1")
    assert_edge(lambda u: (input_only(constraints_input=u), levels(1, 9)), 0.75 * 9, "above", "(R1) at the level z2")
    mild = {"plant_A": [[-1]], "controller_Kx_bound": 0.1, "reference_r_bound": 1, "controller_rate_sign": -1}
    assert_edge(lambda u: (input_only(constraints_input=u, **mild), levels(1, 9)), 0.8, "above", "(R1) at the level z1")


@pytest.mark.parametrize("entry", ["a", "3-a"])
@pytest.mark.parametrize(("projection", "estimate"), [("spectral", 7 * 2**0.5), ("frobenius", 7)])
def test_the_energy_of_the_gain_with_two_inputs(projection, estimate, entry, monkeypatch):
    """The larger K_i is -diag(3, 4), and the least eigenvalue of Gamma is (5 - sqrt(5))/2."""
    plant = {"plant_A": [[2, 0], [0, entry]], "parameters_a": [0, 3], "plant_Kx_radius": 1}
    law = {"controller_Kx_bound": 7, "controller_Gamma": [[2, 1], [1, 3]], "controller_projection": projection}
    energy = (estimate + 5 + 2**0.5) ** 2 / ((5 - 5**0.5) / 2)
    loosen(monkeypatch)
    found = classical.gain_energy(Loop(build(input_only(two_inputs, **plant, **law))))
    assert energy <= found <= energy * (1 + 1e-9)


@pytest.mark.parametrize("entry", ["a", "3-a"])
def test_the_ideal_gain_must_be_in_a_frobenius_ball(entry):
    def make(K_bar):
        plant = {"plant_A": [[2, 0], [0, entry]], "parameters_a": [0, 3], "plant_Kx_radius": 1}
        law = {"controller_Kx_bound": K_bar, "controller_projection": "frobenius", "constraints_input": 1000}
        return input_only(two_inputs, **plant, **law), levels(1, 20)

    assert_edge(make, 5 + math.sqrt(2), "above", "projection's ball")


def test_the_root_of_m_is_rounded_up():
    def loop(K_bar, **law):
        return Loop(build(input_only(two_inputs, plant_Kx_radius=1, controller_Kx_bound=K_bar, **law)))

    assert not classical.ideal_gains_in_ball(loop("1.414213562373095048801", controller_projection="frobenius"))
    energy = classical.gain_energy(loop(1, controller_projection="frobenius"))
    assert (energy - 3) ** 2 >= 8  # W = (1 + sqrt(2))^2


@pytest.mark.parametrize("Gamma", [-1, 0])
def test_the_energy_needs_a_positive_gamma(Gamma):
    with pytest.raises(Unproved, match="Gamma > 0"):
        classical.gain_energy(Loop(build(input_only(controller_Gamma=[[Gamma]]))))


def test_r1_does_not_lean_on_a_stated_bound():
    design = scalar(reference_r=[1], reference_x0=[2], reference_x_bound=0.1, constraints_input=5.7)
    with pytest.raises(Unproved, match="R1"):
        repaired.prove(Loop(build(design)))


@pytest.mark.parametrize("part", ["r0", "alpha1", "alpha2", "beta", "demand"])
def test_the_checker_states_what_sympy_derives(part):
    derived, demand = formulas.formula(f"repaired.{part}"), formulas.formula("repaired.demand")
    stated = repaired.formula(f"repaired.{part}", {symbol.name: symbol for symbol in demand.free_symbols})
    assert (stated - derived).expand() == 0
