"""`check` and `budget` of guarded designs, against what can be worked out by hand for x' = x + u."""

import math
import re
from functools import cache

import numpy as np
import pytest
from designed import DESIGNS, load

from verifier import Design, VerifierError, budget, check, recheck

TRAPS = sorted(file.stem for file in (DESIGNS / "hardware").glob("trap-*.toml"))


def scalar(name="scalar", **changes):
    return load(f"hardware/{name}", **changes)


@cache
def certified(name):
    result = check(scalar(name))
    assert (result.verdict, result.certified_by) == ("certified", "guard"), result.summary
    return result


@pytest.mark.parametrize(
    "name", ["scalar", *(f"scalar-{x}" for x in ("delay", "lag", "noise", "period", "rate", "weak"))]
)
def test_what_is_written_is_certified_again_with_the_same_controller(name, tmp_path):
    first = certified(name)
    first.design.save(tmp_path / "out.toml")
    again = check(tmp_path / "out.toml")
    assert again.verdict == "certified"
    for table in ("guard", "controller"):
        assert again.certificate.design[table] == first.certificate.design[table]
    assert recheck(first.certificate).limits == first.limits


@pytest.mark.parametrize("name", TRAPS)
def test_a_design_that_no_controller_can_hold_is_not_certified(name):
    result = check(scalar(name), witness=False, remedies=False)
    assert result.verdict in ("undecided", "invalid")
    assert result.certificate is None and not result.limits


def test_the_proved_ranges_hold_the_starts_and_lie_within_the_limits():
    actuator, state = certified("scalar").limits
    assert (actuator["kind"], actuator["name"], state["kind"]) == ("actuator", "u1", "state")
    assert actuator["low"] <= actuator["reaches"][0] <= -0.5 and 0.5 <= actuator["reaches"][1] <= actuator["high"]
    assert 0.5 <= state["reaches"][1] <= 0.6 * (1 + 1e-5)


def test_the_guard_is_roomy():
    """The error bound is all that stops the set from growing, so it nearly fills that."""
    assert certified("scalar").limits[1]["reaches"][1] > 0.58


def test_a_failure_names_the_actuator_and_a_remedy_that_is_certified():
    """From 0.5, 45 % of the input must exceed 0.5."""
    result = check(scalar("trap-weak"))
    assert result.verdict == "refuted"
    assert "limit of u1" in result.failure.message
    assert result.failure.amount == pytest.approx(0.5 / 0.45 - 1, abs=0.01)
    wider = float(re.search(r"high limit of u1 from 1 to ([\d.]+\d)", result.failure.remedies[0])[1])
    assert 0.5 / 0.45 < wider < 1.13
    assert check(scalar("trap-weak", actuators__low=-wider, actuators__high=wider)).verdict == "certified"


def test_a_failure_of_the_reference_alone_says_so():
    """Holding x at 2 takes an input of -2."""
    result = check(scalar(reference__r=["2"]), witness=False)
    assert result.verdict == "undecided"
    assert "low limit of u1" in result.summary and "reference alone" in result.summary


def test_a_stated_guard_is_not_replaced():
    stale = certified("scalar").design.replace({"actuators.low": -0.55, "actuators.high": 0.55})
    result = check(stale, witness=False)
    assert result.verdict == "undecided"
    assert any("Delete [guard]" in remedy and "certified" in remedy for remedy in result.failure.remedies)


def test_a_period_that_is_left_out_is_chosen_and_said():
    result = check(scalar(sampling=None))
    assert result.verdict == "certified"
    assert result.certificate.design["sampling"]["period"] == 0.1
    assert any(finding.place == "sampling.period" for finding in result.findings)


def test_an_outputs_shrinking_envelope_becomes_the_barrier():
    """No set that stays the same holds both the starts and the last value."""
    funnel = {"kind": "exponential", "initial": 0.6, "final": 0.05, "rate": 0.3}
    result = check(scalar(constraints=None, outputs={"x1": {"error": funnel}}))
    assert result.verdict == "certified"
    assert result.certificate.design["controller"]["barrier"] == funnel


def test_only_the_corners_that_bind_need_be_posed():
    """Sixteen corners, of which the worst has A = 1.2."""
    ranges = {f"p{k}": [-0.05, 0.05] for k in range(4)}
    design = scalar(parameters=ranges, plant__A=[["1 + p0 + p1 - p2 + p3"]])
    assert budget(design, floor=False).scale == pytest.approx(0.6, rel=0.01)


@pytest.mark.parametrize(
    ("name", "least"),
    [("scalar", 0.5), ("scalar-weak", 0.5 / 0.6), ("trap-one-side", 1.25), ("scalar-delay", 0.25 * math.exp(0.01))],
)
def test_the_budget_is_what_holds_the_furthest_start(name, least):
    result = budget(scalar(name))
    assert least < result.scale < 1.02 * least
    assert result.floor_scale <= result.scale
    assert result.floor_scale == pytest.approx(least, rel=0.03)
    assert sum(result.actuators[0]["spent"].values()) == pytest.approx(-result.actuators[0]["low"], rel=0.02)
    assert check(result.design).verdict == "certified"


def test_the_budget_pairs_the_holding_input_with_the_ball_in_time():
    """The hardest plant of the ball has A = -0.61 - 6.65 R / 1.5, and x_r is a sinusoid."""
    result = budget(load("sampled/helicopter-pitch-mrac"), floor=False)
    x_r = 6.65 / np.hypot(2, 4)
    apart = x_r * (np.hypot(2, 0.61) / 6.65 + 0.076 / 1.5)
    together = x_r * np.hypot(2, 0.61 + 6.65 * 0.076 / 1.5) / 6.65
    assert result.peak < 1.01 * together < apart


def test_a_shaped_budget_falls_with_the_envelope():
    funnel = {"kind": "exponential", "initial": 0.6, "final": 0.1, "rate": 0.2}
    result = budget(scalar(constraints__error=funnel), shape="exponential", floor=False)
    high = result.actuators[0]["high"]
    assert high["final"] < 0.3 * high["initial"] and high["initial"] > 0.5
    assert check(result.design).verdict == "certified"


def test_a_continuous_condition_certifies_no_sampled_loop():
    assert check(scalar(), condition="sharp").verdict == "undecided"
    with pytest.raises(VerifierError, match="continuous loop"):
        budget(scalar(), condition="sharp")


def test_a_design_with_no_limit_is_refused_at_once():
    document = {key: value for key, value in scalar().to_dict().items() if key not in ("actuators", "constraints")}
    assert "no-constraint" in [finding.code for finding in check(Design.from_dict(document)).findings]
