"""budget, tighten, relax and optimize, against closed forms."""

import math

import numpy as np
import pytest
from designed import ROOT, load
from scipy.optimize import minimize_scalar

import verifier
from verifier import Design, budget, check, optimize, relax, tighten
from verifier.signals.envelopes import envelope
from verifier.signals.floats import sample

TIMES = np.linspace(0, 10, 2001)


def certified(design, **options):
    return check(design, witness=False, **options).verdict == "certified"


def as_written(result, tmp_path):
    result.design.save(tmp_path / "answer.toml")
    return Design.load(tmp_path / "answer.toml")


def curve(spec):
    return sample(envelope(spec).expr, TIMES)


@pytest.mark.parametrize(("condition", "least", "within"), [("repaired", 4.7, 1e-4), ("sharp", 1.4, 5e-3)])
def test_the_least_constant_budget(condition, least, within, tmp_path):
    result = budget(load("scalar-by-hand"), condition=condition)
    assert least < result.peak < least * (1 + within)
    assert (result.certified, result.least) == (True, True)
    assert certified(as_written(result, tmp_path), condition=condition)
    assert not certified(result.design.replace({"constraints.input": 0.99 * result.peak}), condition=condition)
    assert sum(result.spent.values()) == pytest.approx(least, rel=1e-3)
    assert result.paper_peak == pytest.approx(4.7)


def test_the_floor_is_what_holds_the_worst_start():
    """From 1.05 the plant can be brought down to 0.6, and then needs less; at first it needs 1.05."""
    result = budget(load("scalar-by-hand", simulation__duration=20))
    assert result.floor == pytest.approx(1.05, rel=0.01)


def test_an_answer_under_the_papers_condition_is_no_certificate():
    design = load("scalar-by-hand")
    result = budget(design, condition="paper", floor=False)
    assert result.peak == pytest.approx(4.7, rel=1e-4)
    assert (result.found, result.certified, result.certificate) == (True, False, None)
    assert "NOT CERTIFIED" in result.summary
    assert result.design.to_dict()["controller"] == design.to_dict()["controller"]


@pytest.mark.parametrize("shape", ["exponential", "ppf", "pointwise"])
@pytest.mark.parametrize("condition", ["sharp", "repaired"])
def test_a_shaped_budget_follows_the_demand(shape, condition, tmp_path):
    error = {"kind": "exponential", "initial": 1, "final": 0.2, "rate": 0.5}
    design = load("scalar-by-hand", constraints__error=error, constraints__input=None, simulation__duration=10)
    phi, slope = curve(error), 0.4 * np.exp(-0.5 * TIMES)
    demand = 1 + phi + slope if condition == "sharp" else 4.1 + 1.5 * phi + slope
    result = budget(design, shape=shape, condition=condition, floor=False)
    assert (curve(result.input) > demand).all()
    assert curve(result.input).mean() < demand.mean() * (1.04 if shape == "ppf" else 1.005)
    assert certified(as_written(result, tmp_path))


def test_a_scaled_budget_keeps_the_form():
    result = budget(load("scalar-by-hand", constraints__input="2 + sin(t)"), shape="scaled", floor=False)
    assert result.input.endswith("*(2 + sin(t))")
    assert curve(result.input).min() == pytest.approx(1.4, rel=5e-3)


def test_the_search_for_P_beats_Q_equal_to_I():
    design = load("plants/wing-rock-mrac", initial__error_bound=0.04)
    for condition in ("repaired", "sharp"):
        fixed = budget(design.replace({"controller.Q": 1}), condition=condition, floor=False)
        assert budget(design, condition=condition, floor=False).peak < 0.99 * fixed.peak


def test_with_several_inputs_aligned_with_the_demand_little_is_lost():
    """As the scalar design, in a plane. No controller needs less than 1.1; the first two forms ask 2.1 and 1.49."""
    I = np.eye(2)
    design = Design(
        (I, I),
        {"A": -I, "B": I, "r": [1, 0], "x0": [1, 0]},
        constraints={"error": 0.1},
        controller={"Q": 1, "Kx_bound": 10},
    )
    assert 1.1 < budget(design, floor=False).peak < 1.11


def test_the_least_error_envelope(tmp_path):
    """The stable plant is held just where phi_u + phi_e > 1."""
    result = tighten(load("stable-by-hand"))
    assert 0.4 < result.peak < 0.402
    assert certified(as_written(result, tmp_path))
    assert not certified(result.design.replace({"constraints.error": 0.99 * result.peak}))


def test_tighten_finds_a_window_that_bisection_would_miss():
    """With |d| <= 0.5 the loop keeps up for phi > 0.5, and the input holds phi < 0.6; the design's own is far above."""
    design = load("scalar-by-hand", disturbance__bound=0.5, constraints__input=2.1, constraints__error=30)
    assert 0.5 < tighten(design).peak < 0.503


def test_tighten_finds_how_fast_an_envelope_may_shrink(tmp_path):
    """With no rate term the loop follows up to the model's rate of 1, from the start at 0.05."""
    result = tighten(load("scalar-by-hand", controller__Kx_bound=2, simulation__duration=5), shape="exponential")
    assert result.error["initial"] == pytest.approx(0.05, rel=0.01)
    assert result.error["rate"] == pytest.approx(1, rel=0.03)
    assert result.error["final"] < 0.002
    assert certified(as_written(result, tmp_path))


def test_a_state_constraint_is_tightened_to_the_reference_plus_the_error():
    result = tighten(load("stable-by-hand", constraints__error=None, constraints__state=3))
    assert result.state == pytest.approx(1.4, abs=2e-3)
    assert result.error == pytest.approx(0.4, abs=2e-3)


def test_the_error_that_is_reported_under_a_state_constraint_holds_the_starts():
    """x_r rises from 0 to 1, so the barrier starts far wider than the state envelope less X_r."""
    design = Design(
        {"A": [[0.5]], "B": [[1]]},
        {"A": [[-1]], "B": [[1]], "r": [1]},
        constraints={"state": 2, "input": 10},
        initial={"error_bound": 0.3},
    )
    result = tighten(design)
    assert result.state < 1.2 and result.peak > 0.3
    assert result.error == result.certificate.design["controller"]["barrier"]
    assert budget(design.replace({"constraints.state": 1.2}), floor=False).error["initial"] > 0.3


def test_a_state_constraint_whose_error_envelope_has_no_written_form():
    changes = {"reference__x_bound": "1.2 - 0.1*exp(-t)", "constraints__error": None}
    table = {"kind": "table", "t": [0, 5], "value": [2, 1.8]}
    result = optimize(load("stable-by-hand", constraints__state=table, **changes), weights={"error": math.inf})
    assert result.error is None and "Error envelope" not in result.summary
    assert result.peak["error"] == pytest.approx(0.9, rel=1e-4)


def test_the_envelope_that_is_searched_for_need_not_be_stated():
    assert tighten(load("stable-by-hand", constraints__error=None)).peak == pytest.approx(0.4, rel=5e-3)


def test_a_heavier_weight_moves_its_envelope_less(tmp_path):
    moves = []
    for weight in (1, 9):
        result = relax(load("stable-by-hand"), weights={"input": weight})
        best = minimize_scalar(lambda g, w=weight: g**2 + w * ((0.2 - 0.2 * g) / 0.6) ** 2).x
        assert result.gamma["error"] == pytest.approx(best, abs=5e-3)
        assert certified(as_written(result, tmp_path))
        moves.append(result.gamma["input"])
    assert moves[1] < moves[0]


def test_relax_may_narrow_the_error_envelope_and_says_so():
    result = relax(load("scalar-by-hand"), weights={"input": math.inf}, condition="repaired")
    assert result.gamma == pytest.approx({"error": -0.5, "input": 0}, abs=1e-3)
    assert "narrowed by 50 %" in result.summary


def test_with_P_free_relax_costs_no_more_than_the_budget_of_a_wider_envelope():
    design = Design.load(ROOT / "examples" / "relaxation.toml").replace({"constraints.error": 1})
    design = design.replace({"constraints.input": 0.3})
    gamma = relax(design, weights={"input": 4}).gamma
    least = budget(design.replace({"constraints.error": 1.1}), floor=False).peak
    assert gamma["error"] > 0
    assert gamma["error"] ** 2 + 4 * gamma["input"] ** 2 < 0.1**2 + 4 * (least / 0.3 - 1) ** 2


def test_relax_leaves_a_feasible_pair_alone():
    assert relax(load("scalar-by-hand")).gamma == {"error": 0, "input": 0}


def test_where_no_scaling_helps_each_other_change_that_is_named_does():
    design = load("gap-sign")
    result = relax(design)
    assert not result.found
    assert "Set controller.rate_sign = 1." in result.remedies
    kappa = float(next(remedy for remedy in result.remedies if "kappa" in remedy).split("= ")[1].rstrip("."))
    assert 0.85 * (1.1 / 1.8) < kappa < 1.1 / 1.8
    assert certified(design.replace({"constraints.error.kappa": kappa}))


def test_a_gain_bound_that_is_too_small_is_named_with_its_value():
    result = relax(
        load("scalar-by-hand", reference__r=[0], reference__x0=[0], disturbance__bound=1), weights={"error": math.inf}
    )
    bound = float(next(remedy for remedy in result.remedies if "Kx_bound" in remedy).split("to ")[1].rstrip("."))
    assert 3.5 < bound < 4


def test_optimize_finds_the_corner_that_the_starts_set():
    result = optimize(load("scalar-by-hand"))
    assert result.peak == pytest.approx({"error": 0.05, "input": 1.05}, rel=5e-3)
    assert result.to_dict()["Q"] == [[2]]


def test_each_point_of_the_front_is_certified_and_none_is_better_in_both():
    design = load("stable-by-hand", initial__error_bound=0.1)
    front = optimize(design, front=4).front
    assert len(front) == 4
    assert (np.diff([point.peak["error"] for point in front]) > 0).all()
    assert (np.diff([point.peak["input"] for point in front]) < 0).all()
    for point in front[:-1]:
        assert point.error + point.input == pytest.approx(1, abs=5e-3)
        assert certified(design.replace({"constraints.error": point.error, "constraints.input": point.input}))


def test_at_the_time_limit_the_best_so_far_is_still_certified():
    result = budget(load("plants/wing-rock-mrac"), time_limit=1e-6)
    assert "time-limit" in [finding.code for finding in result.findings]
    assert result.certified
    assert certified(result.design)


@pytest.mark.parametrize(
    ("search", "options"),
    [
        (budget, {"shape": "round"}),
        (relax, {"weights": {"eror": 1}}),
        (relax, {"weights": {"error": 0}}),
        (relax, {"weights": {"error": math.inf, "input": math.inf}}),
        (optimize, {"front": -1}),
    ],
)
def test_a_bad_option_is_our_own_error(search, options):
    with pytest.raises(verifier.VerifierError):
        search(load("scalar-by-hand"), **options)


def test_tighten_has_an_answer_for_a_certified_design_with_next_to_no_input():
    """Two frequencies reach their common peak between the search's samples, which then promise too much."""
    design = Design(
        {"A": -1.17, "B": 0.5},
        {"A": -0.55, "B": 0.6, "r": "0.257*sin(t) + 0.257*cos(1.18*t)"},
        constraints={"error": "1.63 + 1.37*tanh(0.502*t)", "input": 8.4e-6},
        controller={"Kx_bound": 2.32, "P": 1.17, "rate_sign": 0},
        initial={"error_bound": 0.107},
    )
    result = tighten(design, shape="scaled")
    assert result.certified and result.peak <= 3.0001
    assert certified(result.design)
