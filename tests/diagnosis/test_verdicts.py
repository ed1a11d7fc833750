"""Sound designs that sit on the edge of a hypothesis are certified, and only what is shown false is invalid."""

import numpy as np
import pytest
from proof_helpers import changed

from verifier import Design, check, recheck
from verifier.signals.floats import sample

BASE = {
    "plant": {"A": [[1]], "B": [[1]]},
    "reference": {"A": [[-1]], "B": [[1]], "r": [0.5]},
    "constraints": {"error": 0.3, "input": 20},
}
MOTOR = {
    "plant": {"A": [[0, 1], [0, -2]], "B": [[0], [4]]},
    "reference": {"A": [[0, 1], [-4, -4]], "B": [[-1], [0]], "r": ["0.5*step(t - 1)"]},
    "constraints": {"error": 0.2, "input": 10},
}
WIDE = changed(BASE, reference_r=None, reference_r_bound=1, constraints_error=None, constraints_state=2)
NOTHING = "(sin(t)^2+cos(t)^2-1)"  # 0, which intervals cannot tell


def checked(design, **changes):
    return check(Design.from_dict(changed(design, **changes)), witness=False)


def test_integral_action_is_suggested_and_then_certified():
    result = checked(MOTOR)
    (matching,) = (finding for finding in result.findings if finding.code == "matching")
    assert result.verdict == "undecided" and "plant.Br = [[-1], [0]]" in matching.remedy
    result = checked(MOTOR, plant_Br=[[-1], [0]])
    assert result.verdict == "certified" and all(finding.code != "matching" for finding in result.findings)


@pytest.mark.parametrize("stated", [{}, {"reference_x_bound": 1, "controller_barrier": "auto"}])
def test_a_barrier_starts_wide_while_an_unknown_command_has_yet_to_move_the_reference(stated):
    result = checked(WIDE, initial_x=[1.2], **stated)
    assert result.verdict == recheck(result.certificate).verdict == "certified"
    t = np.linspace(0, 30, 3001)
    phi = sample(result._problem.phi, t)
    assert phi[0] > 1.2 and (phi + 1 - np.exp(-t) <= 2).all()


@pytest.mark.parametrize(
    "changes",
    [
        {"constraints_error": "0.3+0.1*(1+cos(pi*t/5))*window(t,0,5)"},
        {"constraints_error": "0.3+0.1*(t-pi)*step(t-pi)/(1+t)"},
        {"plant_A": [["sqrt(1-z^2)"]], "parameters_z": [0.5, 1]},
        {"plant_A": [["sqrt(1-y*z)"]], "parameters_y": [0.1, 0.5], "parameters_z": [0.5, 2]},
        {"reference_r": ["log(1+t)/(1+t)"]},
    ],
    ids=str,
)
def test_what_only_just_holds_is_certified(changes):
    assert checked(BASE, **changes).verdict == "certified"


@pytest.mark.parametrize(
    ("changes", "code"),
    [
        ({"constraints_error": "0.3+0.1*step(-2-sin(t))"}, "envelope-not-smooth"),
        ({"reference_r": ["log(2+t)-log(1+t)"]}, "unbounded"),
        ({"plant_A": [["sqrt(z^2-2*y*z+y^2)"]], "parameters_y": [0, 1], "parameters_z": [0, 1]}, "undefined"),
        ({"constraints_input": f"20+sqrt{NOTHING}"}, "undefined"),
    ],
    ids=str,
)
def test_what_is_true_but_not_proved_is_undecided(changes, code):
    result = checked(BASE, **changes)
    assert result.verdict == "undecided"
    assert (code, "warning") in [(finding.code, finding.severity) for finding in result.findings]


@pytest.mark.parametrize(
    ("design", "code"),
    [
        (changed(BASE, constraints_error="0.3+0.1*(1+cos(pi*t/5))*window(t,0,4.9)"), "envelope-not-smooth"),
        (changed(BASE, plant_A=[["sqrt(1-z^2)"]], parameters_z=[0.5, 1.001]), "undefined"),
        (changed(BASE, reference_r=["log(1+t)"]), "unbounded"),
        (changed(WIDE, initial_x=[2]), "initial-set"),
    ],
)
def test_what_is_shown_false_is_invalid(design, code):
    result = checked(design)
    assert result.verdict == "invalid"
    assert [finding.code for finding in result.findings if finding.severity == "error"] == [code]
