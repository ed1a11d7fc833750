"""tighten, relax and optimize against closed forms. From |x| <= 0.5, x' = x + u needs limits of 0.5 on both x and u."""

import json
import math
from itertools import pairwise

import numpy as np
import pytest
from designed import load
from scipy.optimize import minimize_scalar

import verifier
from verifier.cli.run import run
from verifier.signals.envelopes import envelope
from verifier.signals.floats import sample

FALLING = {"kind": "exponential", "initial": 0.8, "final": 0.4, "rate": 0.1}


def scalar(name="scalar", **changes):
    return load(f"hardware/{name}", **changes)


@pytest.fixture
def written(tmp_path):
    """The answer's file, once `check` has certified it with no change to its controller."""

    def checked(result):
        assert result.found and result.certified
        result.design.save(tmp_path / "out.toml")
        again = verifier.check(tmp_path / "out.toml", witness=False)
        assert again.verdict == "certified" and again.design == result.design
        assert verifier.recheck(result.certificate).verdict == "certified"
        return result.design.to_dict()

    return checked


@pytest.fixture(autouse=True)
def few_moves(monkeypatch):
    """An integrator's best move is found in the first rounds."""
    monkeypatch.setattr("verifier.methods.guard.moves.quickest._ROUNDS", 4)
    monkeypatch.setattr("verifier.methods.guard.moves.paces._ROUNDS", 1)
    monkeypatch.setattr("verifier.commands.guarded.relax._TRIALS", 1)
    monkeypatch.setattr("verifier.commands.guarded.optimize._TRIALS", 2)


def just_above(value, least, within=0.01):
    return least < value < least * (1 + within)


def test_tighten_finds_how_far_a_late_command_lets_the_state_go(written):
    result = verifier.tighten(scalar("scalar-delay", sampling__period=0.1, constraints__error=0.1))
    assert just_above(result.peak, 0.5 * math.exp(0.1), 0.02)
    assert written(result)["constraints"]["error"] == result.error == result.peak


def test_tighten_lowers_each_outputs_bound_in_its_own_form_and_keeps_its_limits(written):
    outputs = {"x1": {"error": FALLING}, "twice": {"C": [2], "error": 5, "high": 3}}
    found = written(verifier.tighten(scalar(constraints=None, outputs=outputs), shape="scaled"))["outputs"]
    first = found["x1"]["error"]
    assert just_above(first["initial"], 0.5) and first["final"] == first["initial"] / 2 and first["rate"] == 0.1
    assert just_above(found["twice"]["error"], 1) and found["twice"]["high"] == 3


def test_tighten_bounds_the_state_with_the_reference_in_it(written):
    stated = scalar(constraints={"state": 2}, reference__x0=[0.2], reference__r=["0.2"])
    assert just_above(written(verifier.tighten(stated))["constraints"]["state"], 0.7)


@pytest.mark.parametrize(("shape", "kind"), [("exponential", "exponential"), ("ppf", "ppf"), ("pointwise", "table")])
def test_a_shaped_bound_falls_but_no_faster_than_full_input_can(shape, kind, written, monkeypatch):
    monkeypatch.setattr("verifier.methods.guard.forms.minimize", lambda *args, **options: None)  # first forms only
    monkeypatch.setattr("verifier.methods.guard.samples._MOST_SLABS", 1)
    found = written(verifier.tighten(scalar(simulation__duration=5, sampling__period=0.1), shape=shape))["constraints"][
        "error"
    ]
    t = np.linspace(0, 5, 501)
    bound = sample(envelope(found).expr, t)
    assert found["kind"] == kind and (bound > 1 - 0.5 * np.exp(t)).all() and bound.mean() < 0.35


def test_refining_a_form_does_better_than_the_first_forms(monkeypatch):
    monkeypatch.setattr("verifier.methods.guard.samples._MOST_SLABS", 1)
    monkeypatch.setattr("verifier.methods.guard.forms._TRIALS", 3)
    stated = scalar(simulation__duration=5, sampling__period=0.1)
    refined = verifier.tighten(stated, shape="exponential").changed[0]["multiple"]
    monkeypatch.setattr("verifier.methods.guard.forms.minimize", lambda *args, **options: None)
    assert refined < 0.9 * verifier.tighten(stated, shape="exponential").changed[0]["multiple"]


def test_tighten_holds_a_stated_guard(written):
    stated = verifier.check(scalar()).design
    found = written(verifier.tighten(stated))
    assert found["guard"] == stated.to_dict()["guard"] and 0.5 < found["constraints"]["error"] < 0.6


def test_tighten_names_the_actuator_that_no_bound_makes_up_for():
    result = verifier.tighten(scalar(actuators__high=0.3))
    assert not result.found and "high limit of u1" in result.summary


def test_tighten_says_when_nothing_bounds_the_error_from_below():
    assert "state the starts" in verifier.tighten(scalar(initial=None)).summary


def test_relax_changes_nothing_that_is_certified(written):
    result = verifier.relax(scalar())
    assert written(result)["actuators"] == {"low": -1, "high": 1} and not any(result.gamma.values()) and result.least


def test_relax_widens_only_what_is_short_and_says_so_in_words(written):
    result = verifier.relax(scalar(plant__input_names=["elevator"], actuators__low=-0.4, constraints__error=0.25))
    found = written(result)
    assert just_above(-found["actuators"]["low"][0], 0.5) and found["actuators"]["high"] == 1
    assert just_above(result.gamma["elevator"], 0.25, 0.02) and just_above(result.gamma["error"], 1)
    assert "The elevator needs 25.2 % more room below" in result.summary
    assert [(entry["name"], entry["limit"]) for entry in result.changed] == [("elevator", "low"), ("error", "error")]


@pytest.mark.parametrize("weight", [1, 4])
def test_relax_shares_the_change_between_actuators_by_their_weights(weight, written):
    """The two must give 0.5 between them, so their shares add up to 0.5, and the dearer one takes less."""
    stated = scalar(plant__B=[[1, 1]], plant__input_names=["left", "right"], actuators={"low": -0.2, "high": 0.2})
    result = verifier.relax(stated, weights={"left": weight})
    written(result)
    assert result.gamma["left"] == pytest.approx(0.5 / (1 + weight), abs=0.01)
    assert result.gamma["right"] == pytest.approx(0.5 * weight / (1 + weight), abs=0.01)


def test_a_weight_of_inf_fixes_a_limit_and_a_name_outranks_its_kind(written):
    stated = scalar(plant__B=[[1, 1]], actuators={"low": -0.2, "high": 0.2})
    high = written(verifier.relax(stated, weights={"input": math.inf, "u2": 1}))["actuators"]["high"]
    assert high[0] == 0.2 and just_above(high[1], 0.3)


def test_relax_asks_for_rate_where_that_is_what_lacks(written):
    result = verifier.relax(scalar("trap-rate"), weights={"error": math.inf})
    assert "% more rate" in result.summary and [entry["limit"] for entry in result.changed] == ["rate"]
    assert just_above(written(result)["actuators"]["rate"][0], 0.5, 0.03)  # x - u grows from 0.5 unless u' exceeds that


def test_relax_keeps_a_fixed_settling_time_with_more_input(written):
    result = verifier.relax(load("integrator-move", reference__settle_time=0.5), weights={"settle_time": math.inf})
    assert just_above(written(result)["actuators"]["high"][0], 0.98 / 0.5, 0.25)
    assert result.settle_time <= 0.5 and result.gamma["settle_time"] == 0


def test_relax_trades_the_settling_time_against_the_actuator(written):
    result = verifier.relax(load("integrator-move", reference__settle_time=0.5))
    written(result)
    least = minimize_scalar(lambda time: (time / 0.5 - 1) ** 2 + (0.98 / time - 1) ** 2, bounds=(0.5, 1)).fun
    assert just_above(result.gamma["settle_time"] ** 2 + result.gamma["motor"] ** 2, least, 0.5)
    assert "% more time" in result.summary and result.check.reference["settle_time"] == result.settle_time


def test_relax_gives_the_input_that_holds_a_setpoint_out_of_reach(written):
    found = written(verifier.relax(load("integrator-move", plant__A=[[-2]])))  # at rest there, u = 2
    assert just_above(found["actuators"]["high"][0], 2, 0.05) and found["outputs"]["position"]["error"] == 0.1


def test_a_settling_time_that_cannot_be_met_is_not_passed_over():
    result = verifier.tighten(load("integrator-move", reference__settle_time=0.5))
    assert not result.found and "settles by 0.5" in result.summary


def test_optimize_finds_both_least_limits_where_they_do_not_compete(written):
    result = verifier.optimize(scalar(), front=3)
    written(result)
    assert just_above(result.peak["error"], 0.5) and just_above(result.peak["input"], 0.5) and len(result.front) == 1


def test_optimize_follows_its_weights_and_each_point_of_its_front_is_certified(written):
    stated = scalar("scalar-rate")
    even, strict = verifier.optimize(stated, front=4), verifier.optimize(stated, weights={"error": 20})
    written(even)
    assert strict.peak["error"] < even.peak["error"] and strict.peak["input"] > even.peak["input"]
    assert len(even.front) == 4 and even.peak in [point.peak for point in even.front]
    for tight, wide in pairwise(even.front):
        assert tight.peak["error"] < wide.peak["error"] and tight.peak["input"] > wide.peak["input"]
    assert {verifier.check(stated.replace(point.changes)).verdict for point in even.front} == {"certified"}


def test_optimize_keeps_a_limits_family(written):
    stated = scalar(actuators__high=FALLING | {"initial": 2, "final": 1}, actuators__low=-1)
    high = written(verifier.optimize(stated))["actuators"]["high"][0]
    assert high["kind"] == "exponential" and just_above(high["initial"], 0.5, 0.05)


def test_the_front_of_a_move_is_its_time_against_the_actuator(written):
    result = verifier.optimize(load("integrator-move"), front=3)
    assert written(result)["outputs"]["position"]["error"] == 0.1 and len(result.front) == 3
    assert all(just_above(point.peak["input"] * point.settle_time, 0.98, 0.25) for point in result.front)
    assert all(quick.settle_time < slow.settle_time for quick, slow in pairwise(result.front))


@pytest.mark.parametrize(
    ("command", "options", "said"),
    [
        ("relax", {"weights": {"rudder": 1}}, "one of u1, error"),
        ("relax", {"weights": {"settle_time": 1}}, "not 'settle_time'"),
        ("relax", {"weights": {"u1": -1}}, "positive number"),
        ("relax", {"weights": {"u1": math.inf, "error": math.inf}}, "nothing to change"),
        ("optimize", {"weights": {"input": math.inf, "state": math.inf}}, "No limit is left"),
        ("optimize", {"front": -1}, "from 0 to"),
        ("tighten", {"shape": "round"}, "one of constant"),
        ("tighten", {"condition": "sharp"}, "continuous loop"),
    ],
)
def test_a_bad_request_is_refused_with_its_reason(command, options, said):
    with pytest.raises(verifier.VerifierError, match=said):
        getattr(verifier, command)(scalar(), **options)


def test_the_command_takes_weights_by_name_and_its_file_is_certified(tmp_path, capsys):
    file, out = str(tmp_path / "in.toml"), str(tmp_path / "out.toml")
    scalar(plant__input_names=["Valve"], actuators__high=0.4).save(file)
    assert run(["relax", file, "--weights", "Valve=2,error=inf", "--out", out, "--json"]) == 0
    shown = json.loads(capsys.readouterr().out)
    assert shown["weights"] == {"error": None, "input": 1, "Valve": 2} and shown["changed"][0]["stated"] == 0.4
    assert run(["check", out]) == 0
