"""Verdicts on designs whose answers are known in closed form, and on each kind of design that is accepted."""

import json

import cvxpy as cp
import numpy as np
import pytest
from designed import load

import verifier
from verifier import Design, check
from verifier.deadline import Deadline
from verifier.search.solve import solve


def proves(design, **options):
    return check(design, witness=False, **options).verdict == "certified"


def scalar(**changes):
    """x' = x + u held at x_r = 1: the sharp condition asks for 1 + phi, and the others for 1.5 phi + 3.5."""
    derived = dict.fromkeys(("reference__x_bound", "reference__r_bound", "controller__Kr_bound"))
    return load("scalar-by-hand", **derived | changes)


@pytest.mark.parametrize(("condition", "needed"), [("sharp", 1.4), ("repaired", 4.1)])
def test_each_sound_condition_has_its_closed_form_boundary(condition, needed):
    assert proves(scalar(constraints__input=needed * 1.001), condition=condition)
    assert not proves(scalar(constraints__input=needed), condition=condition)


def test_the_papers_condition_never_certifies():
    result = check(scalar(constraints__input=50), condition="paper", witness=False)
    assert result.conditions["paper"].holds
    assert result.verdict == "undecided"
    assert result.certificate is None
    assert "not a certificate" in result.summary


@pytest.mark.parametrize("name", ["gap-disturbance", "gap-underactuated", "gap-sign", "gap-negative-alpha"])
def test_where_only_the_paper_passes_a_design_the_summary_says_so(name):
    result = check(load(name), witness=False)
    assert result.verdict == "undecided"
    assert "no sound condition" in result.summary
    assert result.failure.remedies


AT_REST = {"reference__r": [0], "reference__x0": [0]}
# Changes to the scalar design, and the least input bound in closed form.
BY_HAND = {
    "a shrinking envelope": ({"constraints__error": "0.4*exp(-0.5*t)"}, 1 + 0.4 * 1.5),
    "a growing envelope": ({"constraints__error": "0.4 - 0.2*exp(-t)"}, 1.4),
    "a waving envelope": ({"constraints__error": "0.4 + 0.1*sin(t)"}, 1.4 + 0.1 * 2**0.5),
    "a disturbance": ({"disturbance__bound": 0.2}, 1.6),
    "a fading disturbance": ({"disturbance__bound": "0.3*exp(-t)"}, 1.7),
    "a disturbance that takes more gain": ({**AT_REST, "disturbance__bound": 0.55}, 0.95),
    "a range": ({"parameters__a": [0.5, 1.25], "plant__A": [["a"]]}, 1.25 * 1.4),
    "a range that is not affine": ({"parameters__a": [-1.1, 1], "plant__A": [["a^2"]]}, 1.21 * 1.4),
    "a ball": ({"plant__Kx_radius": 0.25}, 1.25 * 1.4),
    "a range and a ball": ({"parameters__a": [0, 1.1], "plant__A": [["a"]], "plant__Kx_radius": 0.2}, 1.3 * 1.4),
    "no plant at all": ({"plant__A": None}, 1 + 2.5 * 1.4 - 0.4),
    "a stable plant, with input to spare": ({"plant__A": [[-1]]}, 0.6),
    "a state constraint": ({"constraints__error": None, "constraints__state": 1.3}, 1.3),
    "any reference within a bound": ({"reference__r": None, "reference__r_bound": 1, "reference__x0": [0]}, 3.4),
    "a step": ({"reference__r": ["1 - 2*step(t - 1.1)"]}, 3.4),
}


@pytest.mark.parametrize("kind", BY_HAND)
def test_each_kind_of_design_is_certified_just_above_its_least_input(kind):
    changes, needed = BY_HAND[kind]
    assert proves(scalar(**changes, constraints__input=needed * 1.005), condition="sharp")
    assert not proves(scalar(**changes, constraints__input=needed * 0.999))


def test_a_certificate_is_proved_again_from_its_file(tmp_path):
    result = check(load("bicycle-uncertain"))
    assert (result.verdict, result.certified_by) == ("certified", "sharp")
    assert result.conditions["paper"].holds is False
    assert set(result.controller.chosen) == {"P", "rate_sign"}
    result.certificate.save(tmp_path / "c.json")
    again = verifier.recheck(tmp_path / "c.json")
    assert (again.verdict, again.sha256) == ("certified", result.certificate.sha256)
    P = np.array(result.controller.P)
    assert np.linalg.eigvalsh(P)[0] >= 1
    assert np.linalg.eigvalsh(P)[-1] * 0.1**2 < 0.3**2


def test_an_inner_barrier_serves_where_the_envelope_shrinks_too_fast():
    design = load("bicycle-inner-barrier")
    assert check(design, witness=False).controller.barrier <= 0.05
    result = check(design.replace({"controller.barrier": None, "controller.Q": 1}), witness=False)
    assert (result.verdict, result.failure.inequality, result.failure.time) == ("undecided", "(U)", 0)


def test_the_rate_sign_that_serves_is_chosen():
    assert check(load("gap-sign", controller__rate_sign=None)).controller.rate_sign == 1


def test_undecided_names_the_plant_the_time_and_the_amount():
    design = scalar(parameters__a=[0.5, 1.25], plant__A=[["a"]], constraints__input="3 - 2*window(t, 7, 8)")
    failure = check(design, witness=False).failure
    assert failure.inequality == "input"
    assert "a = 1.25" in failure.plant
    assert 7 <= failure.time <= 8
    assert failure.amount == pytest.approx(0.75, rel=1e-3)


def test_all_findings_come_at_once():
    document = load("gap-initial-set").to_dict()
    document["controller"] |= {"Gamma": -1, "Kx_bound": 1}
    document["constraints"]["input"] = "5 - t"
    codes = {finding.code for finding in check(Design.from_dict(document)).findings}
    assert codes >= {"gamma-not-positive-definite", "bound-false", "not-positive", "initial-set"}


def test_a_matching_finding_gives_the_nearest_matched_model():
    design = load("paper-example-1", reference__A=[[-1, 1], [-1, -2]])
    finding = next(f for f in check(design, witness=False).findings if f.code == "matching")
    assert finding.severity == "warning"
    assert "[[0.0, 1.0], [-1.0, -2.0]], which is Hurwitz" in finding.remedy


@pytest.mark.parametrize(
    ("Ar", "hurwitz"), [([[0, 1], [-1, 0]], False), ([[0, 1], [-600, -70]], True), ([[0, 1], [-1, 2]], False)]
)
def test_hurwitz(Ar, hurwitz):
    design = Design((Ar, [0, 1]), {"A": Ar, "B": [0, 1], "r": 0}, constraints={"error": 1}, controller={"Q": 1})
    assert check(design).verdict == ("certified" if hurwitz else "invalid")


def test_P_solves_the_lyapunov_equation_and_not_its_transpose():
    P = np.array(check(load("paper-example-1"), witness=False).controller.P)
    assert P / P[1, 1] == pytest.approx(np.array([[3, 1], [1, 1]]))


def test_a_negative_definite_P_is_invalid_although_its_Q_is_definite():
    changes = {"reference__A": [[0, 1], [-1, 2]], "controller__Q": None, "controller__P": [[-1.5, 0.5], [0.5, -0.5]]}
    assert check(load("paper-example-1", **changes)).verdict == "invalid"


def test_a_small_P_is_scaled_up_only_where_there_is_a_barrier():
    assert check(scalar(controller__Q=None, controller__P=[[0.001]])).controller.P == [[1]]
    assert check(load("trap-classical-scale"), witness=False).controller.P == [[0.001]]


def test_widely_spread_rates_get_a_verdict():
    A = [[-1e-6, 0], [0, -1e6]]
    design = Design((A, np.eye(2)), {"A": A, "B": np.eye(2), "r": [0, 1]}, constraints={"error": 1, "input": 9})
    assert check(design, witness=False).verdict == "certified"


@pytest.mark.parametrize("name", ["boeing-747-lateral", "ctms-inverted-pendulum", "quadruple-tank"])
def test_published_plants_are_certified(name):
    result = check(load(f"plants/{name}"))
    assert result.verdict == "certified"
    assert json.loads(json.dumps(result.to_dict(), allow_nan=False))["conditions"]["sharp"]["margin"] > 0


def test_sampling_and_noise_are_said_not_to_be_covered():
    result = check(load("noise-chi-square"))
    assert result.verdict == "certified"
    assert "not-covered" in [finding.code for finding in result.findings]
    assert result.sampled.p_avg == pytest.approx(0.593, abs=0.06)
    unsimulated = check(load("noise-chi-square"), witness=False)
    for other in (unsimulated, verifier.recheck(result.certificate), verifier.budget(result.design, floor=False)):
        assert [finding.code for finding in other.findings].count("not-covered") == 1


def test_a_time_limit_that_has_passed_leaves_a_verdict_and_a_warning():
    result = check(load("bicycle-uncertain", constraints__input=2.2), time_limit=1e-6)
    assert result.verdict == "undecided"
    assert "time-limit" in [finding.code for finding in result.findings]


class Panic(BaseException):
    pass


@pytest.mark.parametrize("fault", ["panic", "no value"])
def test_the_next_solver_is_tried_when_one_fails(monkeypatch, fault):
    x, real = cp.Variable(), cp.Problem.solve

    def unreliable(self, solver, **options):
        if solver != "CLARABEL":
            return real(self, solver=solver, **options)
        if fault == "panic":
            raise Panic

    monkeypatch.setattr(cp.Problem, "solve", unreliable)
    assert solve(cp.Problem(cp.Minimize(x), [x >= 3]), Deadline()) == "solved"
    assert x.value == pytest.approx(3, abs=1e-3)


def test_a_solver_that_lies_cannot_certify(monkeypatch):
    def lying(self, **options):
        for variable in self.variables():
            variable.value = np.eye(*variable.shape) if variable.ndim == 2 else np.zeros(variable.shape)
        self._status, self._value = "optimal", 0.0

    monkeypatch.setattr(cp.Problem, "solve", lying)
    assert not proves(load("bicycle-uncertain", constraints__input=2.2))


def test_derive_gives_closed_forms():
    coefficients = verifier.derive(load("paper-example-1")).coefficients
    assert coefficients["paper"]["alpha1"].exact == "sqrt(2)/2 + 4"
    assert verifier.derive(load("scalar-by-hand")).coefficients["repaired"]["beta"].value == pytest.approx(4.1)


@pytest.mark.parametrize("options", [{"condition": "C1"}, {"time_limit": 0}, {"time_limit": "1"}])
def test_a_bad_option_is_our_own_error(options):
    with pytest.raises(verifier.VerifierError, match=r"condition|time limit"):
        check(scalar(), **options)


@pytest.mark.parametrize(("fill", "barrier"), [(None, 0.1), (0.5, 0.5)])
def test_a_searched_barrier_narrows_to_save_input_but_not_below_its_fill(fill, barrier):
    """x' = x + u at rest takes an input above the barrier's width."""
    design = Design(
        ([[1]], [[1]]),
        {"A": [[-1]], "B": [[1]], "r": 0},
        constraints={"error": 1, "input": 1.01 * barrier},
        controller={"Q": 1},
    ).replace({"controller.min_fill": fill})
    assert any("auto" in remedy for remedy in check(design, witness=False).failure.remedies)
    searched = design.replace({"controller.barrier": "auto"})
    assert check(searched).controller.barrier == pytest.approx(barrier, rel=1e-3)
    assert check(searched).verdict == "certified"
    assert check(searched.replace({"constraints.input": 0.99 * barrier}), witness=False).verdict == "undecided"


def test_of_many_corners_the_search_finds_the_hardest_and_all_are_proved():
    """x' = a x + u at rest takes an input above a phi_e, and a is at most 1 + 5 * 0.1."""
    design = Design(
        ([["1 + a - b + c - d + f"]], [[1]]),
        {"A": [[-1]], "B": [[1]], "r": 0},
        parameters={name: [-0.1, 0.1] for name in "abcdf"},
        constraints={"error": 1, "input": 1.505},
        controller={"Q": 1},
    )
    assert len(check(design).certificate.proof.slabs[0].plants) == 32
    short = check(design.replace({"constraints.input": 1.495}), witness=False).failure
    assert short.plant == "the plant with a = 0.1, b = -0.1, c = 0.1, d = -0.1, f = 0.1"


def test_a_corner_that_the_search_passes_over_is_not_certified(monkeypatch):
    monkeypatch.setattr("verifier.methods.sharp.attempt.summits", lambda count, height: {0})
    design = Design(
        ([["1 + a + b + c + d + f"]], [[1]]),
        {"A": [[-1]], "B": [[1]], "r": 0},
        parameters={name: [-0.1, 0.1] for name in "abcdf"},
        constraints={"error": 1, "input": 1.4},
        controller={"Q": 1},
    )
    assert check(design, witness=False).failure.amount == pytest.approx(0.1, abs=1e-3)


def test_a_level_that_needs_no_input_has_no_margin_to_show():
    design = Design((-1, 1), {"A": -2, "B": 1, "r_bound": 1}, constraints={"input": 0.1}, controller={"P": 2})
    found = [check(design, condition=name, witness=False).conditions["repaired"] for name in ("repaired", "paper")]
    assert [(each.holds, each.margin) for each in found] == [(True, None), (None, None)]


def test_a_shortfall_under_the_papers_condition_is_named_so():
    failure = check(load("stable-by-hand"), condition="paper", witness=False).failure
    assert "paper's condition" in failure.message and "that condition alone" in failure.remedies[0]
