"""What a simulation takes and returns: options, assumptions, units, files, the horizon and the signal tables."""

import csv
import json
import math
import subprocess
import sys

import numpy as np
import pytest
from simulated import case, completed, load

from verifier.errors import InvalidDesign, VerifierError
from verifier.formats.public import Design
from verifier.report.plots.plane import plane
from verifier.signals.floats import sample
from verifier.signals.numbers import signal
from verifier.signals.tree import ONE
from verifier.simulation.horizon import duration
from verifier.simulation.run import simulate_problem
from verifier.simulation.runaway import supremum
from verifier.simulation.tables import tabulate


@pytest.mark.parametrize(
    ("option", "value"),
    [
        *(("trials", value) for value in (0, -1, 2.5, True, "9", 10**9)),
        *(("seed", value) for value in (-1, 0.5, None)),
        *(("window", value) for value in ((1, 0), (-1, 1), (0, 99), (0, math.nan), (1,), 3, "ab")),
        *(("time_limit", value) for value in (-1, math.nan, "1")),
    ],
)
def test_a_bad_option_is_named(option, value):
    with pytest.raises(VerifierError, match=f"^{option}: "):
        simulate_problem(case("gap-sign"), **{option: value})


def test_a_simulation_needs_a_plant_and_a_reference():
    with pytest.raises(InvalidDesign) as caught:
        simulate_problem(case("plant-unknown"))
    assert [finding.place for finding in caught.value.findings] == ["plant.A", "reference.r"]


def test_it_says_what_it_assumed():
    result = simulate_problem(case("bicycle-disturbed"), trials=5)
    notes = {finding.place: finding.message for finding in result.findings}
    assert notes.keys() == {"parameters", "initial.error_bound", "disturbance.d", "trials"}
    assert "c = 1.5, k = 2" in notes["parameters"]
    pinned = simulate_problem(case("bicycle-disturbed", {"parameters.k": 2, "parameters.c": 1.5}))
    assert pinned.max_error_ratio == result.max_error_ratio


def test_trajectories_are_in_the_users_units():
    plain = simulate_problem(case("stiff-barrier", {"controller.Gamma": 1})).trajectory
    changes = {"plant.B": [[0.1 * 4]], "reference.B": [[4]], "reference.x0": [4], "initial.x": [5.6]}
    changes |= {"plant.state_scale": [4], "plant.input_scale": [10], "controller.Gamma": 1}
    scaled = simulate_problem(case("stiff-barrier", changes)).trajectory
    for name, factor in {"x": 4, "x_r": 4, "e": 4, "u": 10, "r": 1, "gain": 2.5, "error_norm": 1, "h": 1}.items():
        np.testing.assert_allclose(getattr(scaled, name)[-1], factor * getattr(plain, name)[-1], rtol=1e-6)


def test_a_state_constraint_is_judged_on_the_state():
    changes = {"constraints.error": None, "constraints.state": 0.3, "controller.barrier": 0.1}
    result = simulate_problem(case("gap-disturbance", changes))
    assert result.barrier_time == pytest.approx(-math.log(0.8), abs=1e-6)
    assert result.first_violation == pytest.approx(-math.log(0.4), abs=1e-6)
    assert "state constraint" in result.summary


def test_one_array_for_both_starts():
    start = np.array([1.0])
    design = Design(
        plant={"A": [[-2]], "B": [[1]]},
        reference={"A": [[-1]], "B": [[1]], "r": [0], "x0": start},
        constraints={"error": 1},
        controller={"Kx_bound": 1e-12},
        initial={"x": start},
        simulation={"duration": 1},
    )
    run = simulate_problem(completed(design)).trajectory
    assert [run.x[-1, 0], run.x_r[-1, 0], start[0]] == pytest.approx([math.exp(-2), math.exp(-1), 1])


def test_json_holds_no_infinity_even_when_the_run_diverges():
    result = simulate_problem(case("paper-example-1"), classical=True)
    data = json.loads(json.dumps(result.to_dict(), allow_nan=False))
    assert 23.2 < data["first_violation"] < 23.6
    assert data["max_input_ratio"] == pytest.approx(1)
    assert data["classical"]["max_input_ratio"] > 1
    assert data["findings"][-1]["code"] == "cut-short"


def test_csv_reads_back_exactly(tmp_path):
    run = simulate_problem(case("gap-disturbance")).trajectory
    run.to_csv(tmp_path / "run.csv")
    with open(tmp_path / "run.csv", newline="") as file:
        rows = list(csv.DictReader(file))
    assert [float(row["x_1"]) for row in rows] == run.x[:, 0].tolist()
    assert [float(row["gain_1_2"]) for row in rows] == run.gain[:, 0, 1].tolist()
    assert rows[-1]["log_h"] == ""
    with pytest.raises(VerifierError, match="does not exist"):
        run.to_csv(tmp_path / "missing" / "run.csv")


@pytest.mark.parametrize(
    ("changes", "expected"),
    [
        ({}, 10),
        ({"simulation.duration": 3}, 3),
        ({"reference.A": [[-100]]}, 0.1),
        ({"reference.r": ["sin(0.1*pi*t)"]}, 60),
        ({"disturbance.d": ["step(t - 500)"]}, 510),
    ],
)
def test_the_default_horizon_follows_the_time_scales(changes, expected):
    assert duration(load("scalar-by-hand", changes)._problem) == expected


@pytest.mark.parametrize("text", ["sin(30*t)*exp(-t)", "sqrt(t)", "square(t^2)", "abs(cos(t))", "tanh(1e4*(t - 2))"])
def test_tables_reproduce_their_signals(text):
    expr = signal(text, {}).expr
    (table,) = tabulate([ONE] * 5 + [expr], 5)
    times = np.random.default_rng(0).uniform(0, 5, 2000)
    index = np.searchsorted(table.edges, times) - 1
    places = 2 * (times - table.edges[index]) / np.diff(table.edges)[index] - 1
    fitted = [np.polyval(table.pieces[i, 5], place) for i, place in zip(index, places, strict=True)]
    np.testing.assert_allclose(fitted, sample(expr, times), atol=1e-9)


@pytest.mark.parametrize(
    ("changes", "words"),
    [({"reference.r": ["sin(1e12*t)"]}, "too often"), ({"constraints.error": "exp(-500*t)"}, "below")],
)
def test_a_signal_that_cannot_be_followed_for_so_long_is_refused(changes, words):
    with pytest.raises(VerifierError, match=f"simulation.duration: .*{words}"):
        simulate_problem(case("gap-sign", changes))


@pytest.mark.parametrize(
    ("text", "exact"),
    [
        ("1.7 + 3.3/(1 + t)", 5),
        ("1 + 9*step(t - 1e9)", 10),
        ("2 - exp(-(t - 3)^2)", 2),
        ("t", math.inf),
        ("sin(t)^2", 1),
    ],
)
def test_the_bound_behind_a_runaway_holds_for_all_time(text, exact):
    assert supremum(signal(text, {}).expr) == pytest.approx(exact)


def test_results_and_entry_points_import_without_numba():
    modules = "verifier.commands.simulate, verifier.commands.controller, verifier.simulation.witness"
    subprocess.run([sys.executable, "-c", f"import sys, {modules}; assert 'numba' not in sys.modules"], check=True)


@pytest.mark.parametrize(("x_bound", "limit", "circles"), [(1.2, 0.8, 1), (1.9, 0.5, 0)])
def test_the_error_is_measured_against_a_barrier_wider_than_the_state_bound_leaves(x_bound, limit, circles):
    """The plant is its reference model, so the error is largest at the start: 0.3."""
    model = {"A": -np.eye(2), "B": np.eye(2)}
    problem = Design(
        model,
        model | {"r": [1, 0], "x_bound": x_bound},
        constraints={"state": 2, "input": 10},
        initial={"x": [0.3, 0]},
        controller={"barrier": 0.5, "P": np.eye(2), "rate_sign": 0, "Kx_bound": 1},
    )._problem
    assert simulate_problem(problem).max_error_ratio == pytest.approx(0.3 / limit, rel=1e-4)
    marks = plane(problem, None).panels[0].marks
    assert sum("Error bound" in str(mark.label) for mark in marks) == circles
