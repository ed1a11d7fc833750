"""Guarded runs, against closed forms and against the public controller on a plant that SciPy integrates."""

import csv
import json
import math
from collections import deque

import numpy as np
import pytest
from guarded_by_hand import BC, A, B, everything, scalar
from scipy.integrate import solve_ivp

from verifier import Controller, simulate
from verifier.cli.run import run as main
from verifier.simulation.guarded import loop, run
from verifier.simulation.guarded.corners import corner_runs


@pytest.mark.parametrize("block", [1000, 7])
def test_the_run_is_the_public_controller_on_the_plant(monkeypatch, block):
    monkeypatch.setattr(loop, "_LONGEST_BLOCK", block)
    controller, z, changed, sums = Controller(everything()), np.array([0.2, 0, -0.2]), 0, []
    waiting = deque([np.array([0.1, -0.2])] * 2)

    def slope(t, z, u, r):
        return [*A @ z[:2] + 0.8 * B @ [u[0], z[2]] + BC[:, 0] * r + [0, 0.1 * math.cos(3 * t)], (u[1] - z[2]) / 0.2]

    for k in range(80):
        r = 0.5 * math.sin(k / 20) + 0.3 * (k >= 20)
        waiting.append(controller.step(k / 20, z[:2], r, 0.05))
        changed += controller.status != 0
        times = np.linspace(k / 20, (k + 1) / 20, 26)
        path = solve_ivp(slope, times[[0, -1]], z, t_eval=times, args=(waiting.popleft(), r), rtol=1e-10, atol=1e-12).y
        z, sums = path[:, -1], [*sums, *path[0] + path[1]]
    result = simulate(everything())
    np.testing.assert_allclose(result.trajectory.x[-1], z[:2], atol=1e-7)
    np.testing.assert_allclose(result.trajectory.delivered[-1, 1], z[2], atol=1e-7)
    np.testing.assert_allclose(result.trajectory.x_r[-1], controller.reference_state, atol=1e-9)
    np.testing.assert_allclose(result.trajectory.gain[-1], controller.gain, atol=1e-6)
    (output,) = (limit for limit in result.limits if limit.kind == "output")
    assert output.reaches == pytest.approx((min(sums), max(sums)), abs=1e-6)
    assert 0 < changed < 80
    assert result.guard_share == changed / 80 == pytest.approx(np.diff(result.acted).sum() / 4)


def test_a_limit_that_breaks_between_samples_is_timed():
    result = simulate(scalar("trap-delay", {"initial.x": [0.5], "initial.within": None}))
    assert result.first_violation == pytest.approx(math.log(1.2), abs=1e-5)
    assert not result.held
    assert "the norm of the error broke its limit at t = 0.182" in result.summary


def test_a_weak_actuator_loses_the_plant():
    """At its limit it gives x' = x - 0.4 from 0.5, so x = 0.4 + 0.1 exp(t)."""
    result = simulate(scalar("scalar", {"initial.x": [0.5], "initial.within": None, "simulation.B": [[0.4]]}))
    assert result.first_violation == pytest.approx(math.log(2), abs=1e-4)
    assert result.runaway_time == 0
    assert "simulation.B" in [finding.place for finding in result.findings]


def test_the_guard_holds_what_a_bad_gain_would_lose():
    changes = {"initial.x": [0.3], "initial.within": None, "controller.Kx0": [[0]], "controller.Gamma": 0}
    result = simulate(scalar("scalar", changes | {"simulation.duration": 2}), classical=True)
    assert result.held
    assert 0.3 < result.guard_share < 1 - math.log(0.48 / 0.3) / 2
    assert result.classical.first_violation == pytest.approx(math.log(2), abs=1e-4)


def test_noise_is_even_within_its_bound_and_a_seed_fixes_it(monkeypatch):
    """x stays near 0, and the alarm is raised beyond |y| = (2 - gamma) phi, which is half of the bound."""
    changes = {"sampling.noise": 2 * 1.1 * 0.6, "simulation.B": [[0]], "simulation.duration": 1}
    design = scalar("scalar", changes, gain=0).replace({"guard.X0": [[1, 0], [0, 1]]})
    result = simulate(design, trials=60, seed=2)
    assert result.p_avg_interval[0] < 0.5 < result.p_avg_interval[1] < 0.53
    monkeypatch.setattr(run, "_BATCH", 25)
    assert simulate(design, trials=60, seed=2).to_dict() == result.to_dict()
    assert simulate(design, trials=60, seed=3).p_avg != result.p_avg


def test_a_run_cut_short_is_not_called_safe():
    result = simulate(scalar("scalar", {"simulation.duration": 1e4}), time_limit=0)
    assert (result.held, result.completed, result.p_avg) == (False, False, None)
    assert "cut short" in result.summary


def test_the_corners_span_the_effectiveness():
    runs = corner_runs(scalar("scalar-weak", {"simulation.duration": 0.5})._problem)
    slopes = {
        round(
            float(
                (np.diff(r.trajectory.x[:2, 0]) / r.trajectory.t[1] - r.trajectory.x[0, 0])[0] / r.trajectory.u[0, 0]
            ),
            2,
        )
        for r in runs
    }
    assert slopes == {0.6, 1}
    assert {round(r.trajectory.x[0, 0], 3) for r in runs} == {-0.5, 0.5}


def test_the_command_writes_json_and_the_run(tmp_path, capsys):
    everything().save(tmp_path / "d.toml")
    assert main(["simulate", str(tmp_path / "d.toml"), "--json", "--csv", str(tmp_path / "run.csv")]) == 0
    printed = json.loads(capsys.readouterr().out)
    assert printed["guard_share"] == simulate(everything()).guard_share
    assert {limit["kind"] for limit in printed["limits"]} == {"actuator", "rate", "output", "error"}
    with (tmp_path / "run.csv").open() as file:
        last = list(csv.DictReader(file))[-1]
    assert float(last["t"]) == 4
    assert float(last["y_1"]) == pytest.approx(float(last["x_1"]) + float(last["x_2"]))
