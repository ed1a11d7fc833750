"""Each rule of the guard's theorem, on a certificate so plain that the edge of each claim is known exactly."""

from dataclasses import replace
from fractions import Fraction

import pytest
from guard_proofs import by_hand, edited, exact_tube, refusal

from verifier.design.build import build
from verifier.proof.guard import theorem
from verifier.proof.reader import parse_certificate
from verifier.proof.refusal import Unproved

SLAB = "proof.slabs.0"
BALL = {"actuators_low": None, "actuators_high": None}


def test_the_certificate_holds():
    assert refusal(by_hand()) == ""


@pytest.mark.parametrize(
    ("key", "holds", "fails", "words"),
    [
        ("initial_within", [1], [1.001], "(G0)"),
        ("initial_error_bound", 1, 1.001, "(G0)"),
        ("initial_x", [-1], [-1.001], "(G0)"),
        ("actuators_high", 1.000001, 0.999999, "(G5), that the high limit of u1"),
        ("actuators_low", -1.000001, -0.999999, "(G5), that the low limit of u1"),
        ("actuators_high", "2 - 0.99*step(t - 1e20)", "2 - 1.01*step(t - 1e20)", "(G5)"),
        ("outputs_x1", {"high": 1.100001}, {"high": 1.1}, "(G6), that the high limit of x1"),
        ("outputs_x1", {"low": -1.100001}, {"low": -1.1}, "(G6), that the low limit of x1"),
        ("outputs_x1", {"error": 1.100001}, {"error": 1.1}, "(G6), that the error limit of x1"),
        ("outputs_x1", {"high": 2}, {"high": -2}, "the reference alone may break it"),
        ("outputs_x1", {"error": 2}, {"error": -2}, "the reference alone may break it"),
        ("outputs_x1", {"high": "1/(1 + t) + 2"}, {"high": "1/(t - 1)^2 + 2"}, "hypothesis on outputs.x1.high"),
        ("constraints_error", 1.100001, 1.1, "(G6), that constraints.error"),
        ("constraints_state", 1.100001, 1.1, "(G6), that constraints.state"),
        ("constraints_state", 2, "2 - step(t - 7.1) + step(t - 7.2)", "(G6)"),
        ("controller_barrier", "1 + min(t, 1)", "1 + step(t - 1)", "hypothesis on controller.barrier"),
        ("controller_barrier", "2 - exp(-t)", "1 + 0.001*exp(-t)", "(G3)"),
        ("plant_A", [[0]], [[0.001]], "(G3)"),
        ("plant_B", [[1]], [[0.999]], "(G3)"),
        ("sampling_period", 0.5, 0.501, "(G3)"),
        ("reference_A", [[-0.001]], [[0]], "Hurwitz"),
        ("guard_F", [[-1.05]], [[-1.1]], "(G1)"),
        ("initial_u", [10], [10.001], "initial input"),
        ("initial_u", [-10], [-10.001], "initial input"),
    ],
    ids=str,
)
def test_the_edge_of_each_claim(key, holds, fails, words):
    def said(value):
        certificate = by_hand(**{"controller_barrier": 1, key: value})
        return refusal(edited(certificate, {"proof.start": {"within 1": 3, "starts": 3, "centre": 3}}))

    assert said(holds) == ""
    assert words in said(fails)


def test_a_limit_on_the_state_is_strict():
    exact = {"X0": ((4, -1), (-1, 2)), "controller_barrier": 1}  # |e| <= 2
    certificate = edited(by_hand(**exact), {"proof.X": [[4]]})
    certificate = edited(certificate, {"design.guard.F": [[-0.25]], f"{SLAB}.H": [[-0.25]]})
    assert refusal(certificate) == ""
    assert "(G6)" in refusal(edited(certificate, {"design.constraints.error": 2}))


def test_one_actuator_in_a_ball_needs_no_nu():
    assert refusal(by_hand(**BALL, constraints_input=1.000001)) == ""
    assert "(G5), that constraints.input" in refusal(by_hand(**BALL, constraints_input=0.999999))
    assert "initial input" in refusal(by_hand(**BALL, constraints_input=2, initial_u=[-2.001]))


def test_the_backup_must_hold_both_free_and_saturated():
    assert "(G1)" in refusal(edited(by_hand(), {f"{SLAB}.H": [[-0.5]]}))
    assert "(G1)" in refusal(by_hand(guard_F=[[-0.5]]))


def test_a_sample_must_end_in_the_set():
    """With no feedback the set of errors is the tube's own, and it grows."""
    idle = edited(by_hand(((1, 0), (0, 0.01)), guard_F=[[0]]), {f"{SLAB}.H": [[0]]})
    assert "(G4)" in refusal(idle)


def test_a_limit_holds_between_samples_too():
    """The tube ends below its start, and bulges in between."""
    stable = by_hand(((1.21, 0), (0, 1.21)), plant_A=[[-20]], plant_B=[[0]], guard_F=[[0]])
    tube = [{"share": 1, "coefficients": [[[value, 0], [0, 1.21]] for value in (1.44, 0.9)]}]
    certificate = edited(stable, {f"{SLAB}.H": [[0]], f"{SLAB}.tube": tube})
    assert refusal(edited(certificate, {"design.outputs.x1": {"high": 1.201}})) == ""
    assert "(G6)" in refusal(edited(certificate, {"design.outputs.x1": {"high": 1.199}}))


def test_noise_is_charged_to_the_guard():
    """The noise moves zeta by 0.01 along e, and X0 reaches (1.21 - 1/1.21)^(1/2) = 0.619 that way."""
    noisy = edited(by_hand(sampling_noise=0.01), {f"{SLAB}.backup": {"noise 1": 0.02}, f"{SLAB}.guard": {"noise 1": 5}})
    assert refusal(edited(noisy, {"design.guard.gamma": 0.9838})) == ""
    assert "(G2)" in refusal(edited(noisy, {"design.guard.gamma": 0.9839}))
    for weight, words in ((1, "less than 1"), (2, "less than 1"), (0, "positive"), (-0.02, "positive")):
        assert words in refusal(edited(noisy, {f"{SLAB}.backup": {"noise 1": weight}}))
    assert "the weight of 'noise 1'" in refusal(edited(noisy, {f"{SLAB}.guard": {}}))


def test_a_tube_may_come_in_pieces_of_any_shares():
    X0, flow = by_hand()["design"]["guard"]["X0"], [[0, 1], [0, 0]]
    first = exact_tube(X0, flow, 0.1)
    pieces = [{"share": 2, "coefficients": first}, {"share": 8, "coefficients": exact_tube(first[-1], flow, 0.4)}]
    certificate = edited(by_hand(), {f"{SLAB}.tube": pieces})
    assert refusal(certificate) == ""
    assert "(G3)" in refusal(edited(certificate, {f"{SLAB}.tube.0.share": 2.01}))
    assert "(G3)" in refusal(edited(certificate, {f"{SLAB}.tube": pieces[:1]}))
    for share in (0, -2):
        assert "share is given, and positive" in refusal(edited(certificate, {f"{SLAB}.tube.0.share": share}))


@pytest.mark.parametrize(
    ("ends", "words"),
    [([3, None], ""), ([3], "cover"), ([None, None], "cover"), ([3, 3, None], "follow"), ([3, 2, None], "follow")],
)
def test_the_slabs_cover_every_sample_once(ends, words):
    found = refusal(edited(by_hand(), {"proof.slabs": lambda old: [old[0] | {"until": end} for end in ends]}))
    assert words in found and bool(found) == bool(words)


@pytest.mark.parametrize("time", [0.2, 1.4, 1.6, 2.9, 3.1, 1e9])
def test_a_dip_in_a_limit_is_met_in_whichever_slab_it_falls(time):
    dip = f"2 - step(t - {time}) + step(t - {time} - 0.01)"
    for changes in ({"outputs_x1": {"error": dip}}, {"outputs_x1": {"high": dip}}):
        slabs = {"proof.slabs": lambda old: [old[0] | {"until": end} for end in (3, 6, None)]}
        assert "(G6)" in refusal(edited(by_hand(**changes), slabs))


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"proof.X": [[0]]}, "positive definite"),
        ({"proof.X": [[-1]]}, "positive definite"),
        ({"design.guard.X0": [[1, -1], [-1, 1]]}, "positive definite"),
        ({"proof.X": []}, "its size"),
        ({"proof.X": [[1], [1]]}, "its size"),
        ({"proof.X": [[1, 0]]}, "its size"),
        ({f"{SLAB}.tube.0.coefficients.0": [[1], [0, 1]]}, "its size"),
        ({f"{SLAB}.tube.0.coefficients.0": [[1, 0], [1]]}, "its size"),
        ({f"{SLAB}.tube.0.coefficients.0.0.1": 0}, "symmetric"),
        ({f"{SLAB}.tube.0.coefficients.1.0.1": 0}, "symmetric"),
        ({f"{SLAB}.flows": []}, "each corner has its (G3)"),
        ({"design.plant.effectiveness": [0.1, 1]}, "each corner has its (G3)"),
        ({"design.plant.Kx_radius": 0.1}, "nu is given"),
        ({"design.guard": ...}, "must state its guard"),
        ({"design.reference.r": [1]}, "no shape"),
        ({"design.reference.r": [1], f"{SLAB}.flows.0.shape": [[0]]}, "An enclosure"),
        ({"proof.X": [[1.7e308]]}, "(G1)"),
        ({"design.reference.r": [1], "proof.holding": [{"K": [[1.7e308]], "L": [[1.7e308]]}]}, "A bound on"),
    ],
    ids=str,
)
def test_a_damaged_certificate_is_refused(changes, words):
    assert words in refusal(edited(by_hand(), changes))


@pytest.mark.parametrize("key", ["low", "high"])
@pytest.mark.parametrize("actuator", [0, 1])
@pytest.mark.parametrize("time", [0, 0.5, 1])
def test_the_initial_input_keeps_the_limits_until_the_first_command_acts(key, actuator, time):
    sign, limits = 1 if key == "high" else -1, ["none", "none"]
    guard = {"K0": 0, "L0": 0, "F": 0, "X0": 1, "gamma": 1}
    changes = {"plant_B": [[1, 1]], "plant_input_scale": [4, 4], "sampling_delay": 2, "initial_u": [sign, sign]}
    for least, words in ((0.9, "initial input"), (1, "(G0)")):
        limits[actuator] = f"{sign}*({least} + abs(t - {time}))"
        certificate = by_hand(**(BALL | changes | {f"actuators_{key}": limits}))
        X = [[0.01 * (i == j) for j in range(5)] for i in range(5)]
        assert words in refusal(edited(certificate, {"design.guard": guard, "proof.X": X, "proof.start.centre": 1}))


@pytest.mark.parametrize("gamma", [-1, 2])
def test_the_theorem_does_not_lean_on_the_reader_for_gamma(gamma):
    certificate = parse_certificate(by_hand())
    problem = build(certificate.design)
    hardware = replace(problem.hardware, guard=replace(problem.hardware.guard, gamma=Fraction(gamma)))
    with pytest.raises(Unproved, match="gamma"):
        theorem.prove(replace(problem, hardware=hardware), certificate.proof)


def test_the_initial_input_must_be_shown_to_keep_an_irrational_limit():
    above = "1.4142135623730950488017"  # the square root of 2, rounded up
    assert "initial input" in refusal(by_hand(actuators_high="sqrt(2)", initial_u=[above]))


@pytest.mark.parametrize("start", [[3, 1], [1, 3]])
def test_the_initial_input_is_measured_whole_against_a_ball(start):
    two = {"plant_B": [[1, 1]], "guard_K0": 0, "guard_L0": 0, "guard_F": 0, "guard_X0": 1, "initial_u": start}
    assert "initial input" in refusal(by_hand(**BALL, **two, constraints_input=3.1))
