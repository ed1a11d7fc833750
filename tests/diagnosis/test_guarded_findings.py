"""What is asked of a guarded design before its theorem, by the checker and by the diagnosis."""

from pathlib import Path

import pytest
from proof_helpers import changed

from verifier import Design
from verifier.design.build import build
from verifier.diagnosis.assumptions import checklist, findings
from verifier.proof.hypotheses import prove_shared
from verifier.proof.refusal import Unproved

DESIGNS = Path(__file__).parents[1] / "designs"
BASE = {
    "plant": {"A": [[1]], "B": [[1]]},
    "reference": {"A": [[-1]], "B": [[1]], "r": ["0.1*sin(t)"]},
    "actuators": {"low": -2, "high": 2},
    "outputs": {"x1": {"low": -1, "high": 1}},
    "sampling": {"period": 0.1, "delay": 1},
}


def guarded(**changes):
    return build(changed(BASE, **changes))


@pytest.mark.parametrize(
    "path", sorted([*DESIGNS.glob("hardware/*.toml"), *DESIGNS.glob("specifications/*.toml")]), ids=lambda p: p.stem
)
def test_published_designs_are_valid(path):
    problem = Design.load(path)._problem
    found = findings(problem)
    assert [finding for finding in found if finding.severity == "error"] == []
    assert all(row.holds for row in checklist(problem, found))


@pytest.mark.parametrize(
    "changes",
    [
        {"plant_B": [[1, 1]]},
        {"plant_B": [["b"]], "parameters_b": [1, 2]},
        {"controller_Gamma": 0, "controller_Kx_bound": 0.1, "controller_P": [[0.5]]},
        {"actuators_high": "2-step(t-1)", "actuators_low": "-2+step(t-pi)"},
    ],
)
def test_nothing_of_the_continuous_theorems_is_asked(changes):
    prove_shared(guarded(**changes))
    assert findings(guarded(**changes)) == []


@pytest.mark.parametrize(
    ("changes", "code", "place"),
    [
        ({"reference_A": [[0]]}, "not-hurwitz", "reference.A"),
        ({"reference_r": ["t"]}, "unbounded", "reference.r[1]"),
        ({"disturbance_d": ["1/t"]}, "undefined", "disturbance.d[1]"),
        ({"actuators_high": "2+0/(t-1)"}, "undefined", "actuators.high[1]"),
        ({"actuators_low": "-2+0*sqrt(1-t)"}, "undefined", "actuators.low[1]"),
        ({"outputs_x1": {"high": "1+0*log(t)"}}, "undefined", "outputs.x1.high"),
        ({"outputs_x1": {"low": "-1+0*log(t)"}}, "undefined", "outputs.x1.low"),
        ({"outputs_x1": {"error": "1+0*log(t)"}}, "undefined", "outputs.x1.error"),
        ({"plant_B": [[1, 1]], "actuators_high": [2, "2+0/t"]}, "undefined", "actuators.high[2]"),
        ({"plant_B": [["1/b"]], "parameters_b": [-1, 1]}, "undefined", "plant"),
        ({"controller_barrier": "1-step(t-1)/2"}, "envelope-not-smooth", "controller.barrier"),
        ({"controller_barrier": "1-t"}, "not-positive", "controller.barrier"),
    ],
)
def test_a_false_hypothesis_is_refused_and_named(changes, code, place):
    with pytest.raises(Unproved) as refusal:
        prove_shared(guarded(**changes))
    assert place in refusal.value.inequality
    assert (code, "error", place) in [(f.code, f.severity, f.place) for f in findings(guarded(**changes))]


@pytest.mark.parametrize(
    ("changes", "code", "said"),
    [
        ({"actuators_low": "-2+t"}, "limits-crossed", "u1"),
        ({"outputs_x1": {"low": "-1+3*step(t-5)", "high": 1}}, "limits-crossed", "x1"),
        ({"initial_u": [2.5]}, "initial-input", "u1 is 2.5"),
        ({"initial_u": [1.5], "actuators_high": "2-step(t-0.1)"}, "initial-input", "t = 0.1"),
        ({"initial_u": [-3], "plant_input_scale": [10]}, "initial-input", "u1 is -3"),
        ({"initial_x": [-0.5], "initial_within": [0.6]}, "initial-set", "x1 = -1.1"),
        ({"reference_r_bound": 0.05}, "bound-false", "|r|"),
    ],
)
def test_limits_that_cannot_be_kept_are_errors(changes, code, said):
    (finding,) = findings(guarded(**changes))
    assert (finding.code, finding.severity) == (code, "error") and said in finding.message
