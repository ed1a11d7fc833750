"""For each hypothesis of docs/theorem.md, a design that only that hypothesis stands against."""

import math
from fractions import Fraction

import pytest
from proof_helpers import REPAIRED, assert_edge, explanation, expr, one_of_two, problem, refusal, scalar, two_inputs

from verifier.diagnosis import hypotheses as advice
from verifier.proof import bounds, checker, hypotheses
from verifier.proof.certificate import Certificate
from verifier.proof.loop import Loop
from verifier.proof.refusal import Unproved
from verifier.signals.floats import sample

AT_REST = {"reference_r": [1], "reference_x0": [2]}
STATE = {"constraints_error": None, "constraints_state": 3, **AT_REST}
SPIKE = "50*max(0,1-abs(t-30))"  # after a signal has touched its bound
RANGE = {"parameters_a": [-1, 1]}
FALSE = [
    ("constraints.error", "a divisor", scalar(constraints_error="(t-1)/(t-1)")),
    ("constraints.input", "a root", scalar(constraints_input="9+sqrt(1-t)")),
    ("constraints.input", "a logarithm", scalar(constraints_input="9+0*log(t)")),
    ("constraints.input", "a divisor", scalar(constraints_input="9+0*sqrt(t)+0/(t-pi)")),
    ("constraints.input", "a divisor", scalar(constraints_input="9+0/(t-1)+0*sqrt(t)")),
    ("constraints.input", "a logarithm", scalar(constraints_input="9+0*log(-1-t)")),
    ("constraints.input", "negative power", scalar(constraints_input="9+0*t^-2")),
    ("constraints.input", "base of a power", scalar(constraints_input="9+0*(1-t)^t")),
    ("constraints.state", "a divisor", scalar(**STATE | {"constraints_state": "3+0/t"}, controller_barrier=1)),
    ("controller.barrier", "a divisor", scalar(controller_barrier="t/t")),
    ("reference.x_bound", "a divisor", scalar(reference_x_bound="t/t")),
    ("disturbance.bound", "a divisor", scalar(disturbance_bound="0/t")),
    ("reference.r[1]", "a divisor", scalar(reference_r=["0/(t-2)"])),
    ("reference.r[2]", "a divisor", two_inputs(reference_r=[0, "0/(t-2)"])),
    ("disturbance.d[1]", "a divisor", scalar(disturbance_d=["0/(t-2)"])),
    ("reference.r[1]", "no bound", scalar(reference_r=["-t"])),
    ("disturbance.d[1]", "no bound", scalar(disturbance_d=["t"])),
    ("plant.A", "a divisor", scalar(plant_A=[["a/a"]], **RANGE)),
    ("plant.A", "a divisor", scalar(plant_A=[["a/a"]], parameters_a=[0, 1])),
    ("plant.A", "a divisor", scalar(plant_A=[["a/a"]], parameters_a=[-1, 0])),
    ("plant.A", "a root", scalar(plant_A=[["sqrt(a)^2"]], **RANGE)),
    ("plant.A", "a logarithm", scalar(plant_A=[["0*log(a)"]], parameters_a=[0, 1])),
    ("plant.A", "a divisor", scalar(plant_A=[["0/a+0/(a+5)"]], **RANGE)),
    ("plant.A", "a divisor", scalar(plant_A=[["0/(a+5)+0/a"]], **RANGE)),
    ("plant.A", "a logarithm", scalar(plant_A=[["0*log(a-5)"]], **RANGE)),
    ("plant.B", "its rank is 1", two_inputs(plant_B=[[1, 2], [2, 4]])),
    ("controller.Gamma", "not positive definite", two_inputs(controller_Gamma=[[1, 1], [1, 1]])),
    ("controller.P", "it is not positive definite", one_of_two(controller_P=[[1, 1], [1, 0.999999999999]])),
    ("controller.P", "it is not positive definite", one_of_two(controller_P=[[1, 1], [1, 1]])),
    ("controller.P", "Q = ", one_of_two(reference_A=[[0, 1], [-1, -1]])),
    ("controller.P", "Q = ", one_of_two(reference_A=[[0, 1], [-1, 0]])),
    ("constraints.error", "must be positive", scalar(constraints_error="t*exp(-t)")),
    ("constraints.input", "must be positive", scalar(constraints_input="0.9+cos(t)*cos(4*t)")),
    ("constraints.input", "must be positive", scalar(constraints_input="t")),
    ("controller.barrier", "must be positive", scalar(controller_barrier="1-t/1000")),
    ("disturbance.bound", "cannot be negative", scalar(disturbance_bound="0.1-t")),
    ("constraints.state", "must exceed", scalar(reference_x_bound="2+t", **STATE)),
    ("constraints.error", "jumps at t = 1", scalar(constraints_error="1-step(t-1)/2")),
    ("constraints.error", "jumps at t = 0", scalar(constraints_error="1+step(-t)")),
    ("constraints.error", "jumps at t = 2", scalar(constraints_error="2+(t-1)*window(t,1,2)")),
    ("constraints.error", "jumps at t = 3.14159", scalar(constraints_error="1-step(t-pi)/2")),
    ("constraints.error", "jumps at t = 3.14159", scalar(constraints_error="1+square(t)/2+0*step(t-1)")),
    ("constraints.error", "slope has no bound", scalar(constraints_error="1+sqrt(t)")),
    ("controller.barrier", "jumps", scalar(controller_barrier="1-step(t-1)/2")),
    ("reference.x_bound", "jumps", scalar(reference_x_bound="2+step(t-1)/2", **STATE)),
    ("reference.r_bound", "it is false", scalar(reference_r=["window(t,3,4)"], reference_r_bound=0.999)),
    ("disturbance.bound", "it is false", scalar(disturbance_d=[0.2], disturbance_bound=0.1)),
    ("disturbance.bound", "it is false", scalar(disturbance_d=[f"0.1+{SPIKE}"], disturbance_bound=0.1)),
    ("disturbance.bound", "cannot be negative", scalar(disturbance_bound=f"0.1*(1+cos(t))-{SPIKE}")),
    ("reference.r_bound", "it is false", scalar(reference_r=[f"0.1*cos(t)+{SPIKE}"], reference_r_bound=0.1)),
    ("reference.x_bound", "it is false", scalar(reference_x_bound=1.999, **AT_REST)),
    ("reference.x_bound", "it is false", scalar(reference_x_bound=1.9, reference_r=None, reference_r_bound=1)),
    ("controller.Kr_bound", "it is false", scalar(controller_Kr_bound=0.999999)),
    ("controller.Kx_bound", "|K_x| = 2.01", scalar(plant_Kx_radius=1.01)),
    ("controller.Kx_bound", "it is false", scalar(plant_A=[["4*a"]], **RANGE)),
    ("controller.Kx_bound", "it is false", scalar(plant_A=[["-4*a"]], **RANGE)),
    ("controller.Kx0", "spectral norm", scalar(controller_Kx0=[[2.000001]])),
    ("controller.Kx0", "frobenius", two_inputs(controller_Kx0=[[1.5, 0], [0, 1.5]], controller_projection="frobenius")),
    ("controller.barrier", "within constraints.error", scalar(controller_barrier="0.9+0.1000001*tanh(t)")),
    ("controller.barrier", "within constraints.state", scalar(controller_barrier=1.000001, **STATE)),
    ("controller.barrier", "within constraints.state", scalar(controller_barrier=1.1, reference_x_bound=2, **STATE)),
    ("controller.P", "P >= I", scalar(controller_P=[[0.999999]])),
    ("initial", "an admitted start", scalar(initial_x=[0.5])),
    ("initial", "an admitted start", scalar(initial_error_bound=0.5)),
    ("initial", "an admitted start", scalar(initial_x=[-0.3], initial_error_bound=0.2)),
    ("initial", "an admitted start", scalar(initial_x=[0], **AT_REST)),
]


@pytest.mark.parametrize(("place", "reason", "design"), FALSE)
def test_a_false_hypothesis_is_named(place, reason, design):
    said = explanation(design)
    assert said.startswith("The hypothesis on") and place in said and reason in said
    if not any(unneeded in said for unneeded in ("it is false", "cannot be negative")):  # no proof leans on these
        follows = "jump" in reason or "slope" in reason or reason == "must exceed"
        assert refusal(design).startswith(f"The hypothesis on {'controller.barrier' if follows else place}")


@pytest.mark.parametrize(
    "design",
    [
        scalar(controller_P=[[1]], controller_Kx_bound=1, controller_Kr_bound=1, controller_Kx0=[[1]]),
        scalar(controller_barrier=1, constraints_input="9+sqrt(t)+1/(-1-t)"),
        scalar(controller_barrier="(1+exp(-t))/2"),
        scalar(constraints_error="2-(t-1)*window(t,1,2)/2-step(t-2)/2"),
        scalar(constraints_error="max(0.5,1-t/10)"),
        scalar(constraints_error="exp(t)"),
        scalar(controller_barrier=1, **STATE),
        scalar(**STATE | {"reference_x0": [0]}, reference_x_bound=2, reference_r_bound=1),
        scalar(plant_A=[["sqrt(a)+1/(a-2)"]], parameters_a=[0, 1]),
        two_inputs(controller_Kx0=[[1.5, 0], [0, 1.5]]),
        two_inputs(controller_Kx0=[[1.2, 0], [0, 1.6]], controller_projection="frobenius"),
    ],
)
def test_a_hypothesis_that_only_just_holds_is_proved(design):
    assert refusal(design) == ""


def test_a_ball_of_starts_is_worst_off_the_axes():
    def make(spread):
        return one_of_two(controller_P=[[5, 4], [4, 5]], initial_error_bound=spread), REPAIRED

    assert_edge(make, 1 / 3, "below", "admitted start")


def test_the_barrier_starts_at_no_more_than_its_irrational_value():
    """The start is the next float below pi/2, plus enough to pass it."""
    assert "admitted start" in refusal(scalar(constraints_error="pi", initial_x=["1.57079632679489662"]))


@pytest.mark.parametrize("barrier", [None, 1.5])
def test_a_stated_bound_on_the_reference_is_not_taken_on_trust(barrier):
    stated = problem(reference_x_bound=1.5, controller_barrier=barrier, **STATE)
    assert [finding.code for finding in advice.barrier_inside(stated)] == [
        "barrier-outside" if barrier else "bound-unproved"
    ]


@pytest.mark.parametrize(
    ("bound", "d", "time", "size"),
    [
        (0.1, ["100*tanh(t/1e50)"], 1e60, 100),
        (0.1, ["0.1000005*sin(t)"], math.pi / 2, 0.1000005),
        ("0.1-100*tanh(t/1e50)", None, 1e60, 0),
        ("0.1-100*tanh(t/1e50)", None, 0, 0.1),
        (0.1, ["0.1*sin(t)"], 0, 0.1),
        ("exp(-t)", ["exp(-t)*sin(t)"], 50, math.exp(-50)),
    ],
)
def test_the_disturbance_that_is_proved_against_holds_the_stated_one(bound, d, time, size):
    used = sample(bounds.proved(problem(disturbance_bound=bound, disturbance_d=d)).d_bar, time)
    assert size <= used * (1 + 1e-12) <= size * 1.0001


def test_a_disturbance_that_leaves_its_bound_too_late_to_be_seen_is_not_certified():
    assert refusal(scalar(disturbance_bound=0.1, disturbance_d=["0.1*tanh(t/1e50)"])) == ""
    assert refusal(scalar(disturbance_bound=0.1, disturbance_d=["100*tanh(t/1e50)"]))


def test_what_is_neither_proved_nor_refuted_is_refused():
    design = scalar(constraints_input="9+1/(sin(t)^2+cos(t)^2-1+1e-30)")
    assert "defined for all t" in refusal(design) and "could not be proved" in explanation(design)


def test_no_start_is_inside_a_barrier_of_negative_width():
    stated = problem()
    assert not hypotheses.starts_inside(stated, stated.P, expr("-1"))


def test_the_classical_law_needs_a_positive_matrix_too():
    """Q = 2 here, though the reference model is unstable."""
    design = scalar(constraints_error=None, constraints_input=1, plant_A=[[-1]], reference_A=[[1]], controller_P=[[-1]])
    assert "controller.P" in refusal(design, {"condition": "stable-plant", "S": [[1]]})


def test_no_gain_is_within_a_negative_distance():
    stated = problem(controller_projection="frobenius")
    assert not hypotheses.in_ball(stated, stated.Kx0, Fraction(-1))


@pytest.mark.parametrize("key", ["controller_P", "controller_Kx_bound", "controller_rate_sign", "controller_barrier"])
def test_the_controller_must_be_complete(key):
    change = {key: "auto" if key.endswith("barrier") else None}
    assert "a complete controller" in refusal(scalar(**change))
    with pytest.raises(Unproved, match="a complete controller"):
        Loop(problem(**change))


def test_an_enclosure_that_fails_is_a_refusal():
    names = "abcdefg"
    design = scalar(
        plant_A=[["+".join(f"{k}/99+{k}^2/99" for k in names)]], **{f"parameters_{k}": [0, 1] for k in names}
    )
    assert "independent ranges" in refusal(design)


@pytest.mark.parametrize("text", ["step(t-pi)", "sin(t-pi)+step(t-pi)", "square(t)"])
def test_a_jump_is_seen_wherever_it_stands(text):
    assert "jump" in advice.roughness(expr(text))


def test_data_of_no_known_condition_prove_nothing():
    with pytest.raises(Unproved, match="unknown condition"):
        checker.prove(Certificate.model_construct(format=1, design=scalar(), proof=None))
