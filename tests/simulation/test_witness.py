"""The search for a witness: it finds the known failures, they replay from a file, and safe designs have none."""

import json
import math

import numpy as np
import pytest
from simulated import case, completed, load

from verifier.deadline import Deadline
from verifier.formats.public import Design
from verifier.rational import floats
from verifier.signals.floats import sample
from verifier.simulation.results import Hint
from verifier.simulation.run import simulate_problem
from verifier.simulation.witness import find_witness

_TIMES = {"constraint": "first_violation", "barrier": "barrier_time", "runaway": "runaway_time"}


def replayed(design, folder, hint=None):
    """The witness, and the problem in its saved file, which must fail in the same way."""
    witness = find_witness(completed(design), hint, Deadline())
    assert witness is not None
    assert "numerical" in witness.description
    design.replace(json.loads(json.dumps(witness.to_dict()))["changes"]).save(folder / "witness.toml")
    problem = completed(Design.load(folder / "witness.toml"))
    result = simulate_problem(problem)
    assert getattr(result, _TIMES[witness.kind]) == pytest.approx(witness.time, rel=1e-3)
    assert not [
        finding for finding in result.findings if finding.code == "assumed" and finding.place != "disturbance.d"
    ]
    return witness, problem


@pytest.mark.parametrize(
    ("name", "kind"),
    [
        *((f"gap-{name}", "constraint") for name in ("disturbance", "underactuated", "state-only", "sign", "beta")),
        *((name, "constraint") for name in ("paper-example-1", "trap-pulse", "trap-ball-gain")),
        *((name, "runaway") for name in ("gap-input-only", "trap-classical-law", "trap-classical-scale")),
        ("gap-negative-alpha", "barrier"),
    ],
)
def test_known_failures_are_found_and_replay(name, kind, tmp_path):
    assert replayed(load(name), tmp_path)[0].kind == kind


@pytest.mark.parametrize("name", ["gap-sign-corrected", "stiff-barrier", "scalar-by-hand", "input-only-holds"])
def test_certified_designs_have_none(name):
    assert find_witness(case(name), None, Deadline()) is None


def test_an_error_that_only_tends_to_its_bound_is_no_witness():
    problem = case("stable-by-hand", {"constraints.input": 0.8, "simulation.duration": 100})
    assert find_witness(problem, None, Deadline()) is None


def test_the_failing_corner_is_found(tmp_path):
    """Holding x = 0.8 takes 0.8 a b, which is above the bound only near a = 2, b = 1/3."""
    changes = {"parameters.a": [1, 2], "parameters.b": ["1/7", "1/3"], "plant.A": [["-a*b"]], "constraints.input": 0.5}
    witness, problem = replayed(load("stable-by-hand", changes), tmp_path)
    assert witness.changes["parameters.a"] == 2
    assert -2 / 3 <= floats(problem.plant.fixed)[0, 0] < -0.625


def test_a_ball_around_a_range_is_pinned_in_the_users_units(tmp_path):
    changes = {"parameters.a": [0.25, 0.36], "plant.A": [["-sqrt(a)"]], "plant.Kx_radius": 0.1}
    changes |= {"plant.state_scale": [3], "plant.input_scale": [3], "reference.r": [3], "reference.x0": [3]}
    _, problem = replayed(load("stable-by-hand", changes | {"constraints.input": 0.55}), tmp_path)
    assert -0.7 <= floats(problem.plant.fixed)[0, 0] < -0.55 / 0.8


def test_a_start_on_the_edge_is_found(tmp_path):
    changes = {"initial.x": [0, 0], "initial.error_bound": 0.9}
    _, problem = replayed(load("gap-underactuated", changes), tmp_path)
    assert 0.899 < np.linalg.norm(floats(problem.x0)) <= 0.9


def test_a_first_gain_is_found(tmp_path):
    """Input enough for the level set from a zero gain, but not from the worst one."""
    design = load("trap-classical-law", {"controller.Gamma": 6})
    assert simulate_problem(completed(design)).held
    witness, problem = replayed(design, tmp_path)
    assert witness.kind == "runaway"
    assert 0 < floats(problem.Kx0)[0, 0] <= 2


def test_a_reference_within_its_bound_is_found(tmp_path):
    changes = {"reference.r": None, "reference.r_bound": 1, "reference.x0": [0]}
    _, problem = replayed(load("stable-by-hand", changes), tmp_path)
    assert np.abs(sample(problem.r[0].expr, np.linspace(0, 50, 999))).max() <= 1


def test_a_reference_that_breaks_a_stated_x_bound_is_not_admitted():
    changes = {"reference.r": None, "reference.r_bound": 1, "reference.x0": [0], "reference.x_bound": 0.1}
    assert find_witness(case("stable-by-hand", changes), None, Deadline()) is None


@pytest.mark.parametrize(
    "bound",
    [
        "0.3*exp(-t/9)*(1 + cos(t)^2)",
        {"kind": "ppf", "initial": 0.01, "final": 0.3, "settle_time": 2, "threshold": 0.1, "nu": 1.5},
        {"kind": "table", "t": [0, 1], "value": [0.5, 0.2]},
    ],
)
def test_a_disturbance_stays_within_its_envelope(bound, tmp_path):
    _, problem = replayed(load("gap-disturbance", {"disturbance.d": None, "disturbance.bound": bound}), tmp_path)
    times = np.linspace(0, 100, 9999)
    size = np.linalg.norm([sample(component.expr, times) for component in problem.d], axis=0)
    assert (size <= sample(problem.d_bound.expr, times)).all()


def test_a_resonant_disturbance_is_found(tmp_path):
    """A constant push of this size moves the mode by 0.02 at most; at resonance it grows past 0.1."""
    model = [[-0.1, 5, 0], [-5, -0.1, 0], [0, 0, -1]]
    design = Design(
        plant={"A": model, "B": [0, 0, 1]},
        reference={"A": model, "B": [0, 0, 1], "r": [0]},
        constraints={"error": 0.1},
        controller={"Kx_bound": 1, "P": 1},
        disturbance={"bound": 0.05},
    )
    assert "square" in str(replayed(design, tmp_path)[0].changes["disturbance.d"])


def test_the_hint_reaches_a_late_failure(tmp_path):
    design = load("stable-by-hand", {"constraints.input": "1 - 0.4*tanh(t/20000)"})
    witness, _ = replayed(design, tmp_path, Hint(time=2e4, direction=[-1.0], parameters={"unknown": math.nan}))
    assert witness.time == pytest.approx(20000 * math.atanh(0.5) + 1, abs=0.1)


def test_noise_and_sampling_are_left_out(tmp_path):
    _, problem = replayed(load("gap-sign", {"noise.variance": 0.1, "simulation.sample_time": 0.1}), tmp_path)
    assert problem.noise_variance is problem.sample_time is None


def test_the_search_is_repeatable_and_heeds_its_deadline():
    problem = case("bicycle-disturbed", {"constraints.input": 2})
    assert find_witness(problem, None, Deadline()).to_dict() == find_witness(problem, None, Deadline()).to_dict()
    assert find_witness(problem, None, Deadline(0)) is None
