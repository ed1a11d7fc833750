"""`simulate` and `Controller` as a user calls them: on files, on certificates, and on a saved witness."""

import json
import math

import numpy as np
import pytest
from simulated import DESIGNS, load

from verifier.commands.check import check
from verifier.commands.controller import Controller
from verifier.commands.simulate import simulate
from verifier.errors import InvalidDesign, VerifierError


def test_a_file_is_simulated():
    result = simulate(DESIGNS / "stable-by-hand.toml")
    assert result.first_violation == pytest.approx(math.log(2), abs=1e-6)
    assert result.summary.startswith("Continuous loop, up to t = 10: the error constraint broke at t = 0.693147.")


@pytest.mark.parametrize("run", [simulate, Controller])
def test_an_undefined_controller_is_not_run(run):
    with pytest.raises(InvalidDesign) as caught:
        run(DESIGNS / "gap-initial-set.toml")
    assert "initial-set" in [finding.code for finding in caught.value.findings]


def test_a_start_beyond_the_range_of_a_run_is_refused():
    with pytest.raises(VerifierError, match=r"initial\.x"):
        simulate(load("trap-classical-law", {"initial.x": [1e60], "simulation.sample_time": 0.1}))


def test_a_certificates_controller_holds_a_corner_plant(tmp_path):
    check(DESIGNS / "bicycle-uncertain.toml").certificate.save(tmp_path / "proof.json")
    controller, x, dt = Controller(tmp_path / "proof.json"), np.array([0.07, 0.07]), 0.002
    for t in np.arange(0, 8, dt):
        assert np.linalg.norm(x - controller.reference_state) < 0.05 + 0.25 / (1 + 0.5 * t)
        (u,) = controller.step(t, x, math.sin(0.5 * t), dt)
        assert abs(u) <= 3 + 1e-12
        x = x + dt * np.array([x[1], 2.4 * x[0] + 1.8 * x[1] + u])


def test_a_witness_of_a_chosen_controller_replays(tmp_path):
    design = load("plant-unknown", {"constraints.input": 1})
    witness = check(design).witness
    design.replace(json.loads(json.dumps(witness.to_dict()))["changes"]).save(tmp_path / "witness.toml")
    result = simulate(tmp_path / "witness.toml")
    times = {"constraint": result.first_violation, "runaway": result.runaway_time, "barrier": result.barrier_time}
    assert times[witness.kind] == pytest.approx(witness.time, rel=0.02)


def test_a_broken_constraint_names_the_state_that_is_furthest_out():
    changes = {"plant.state_names": ["height", "speed"], "simulation.duration": 51}
    summary = simulate(load("trap-pulse", changes)).summary
    assert "with height furthest out, 0.5 above its reference" in summary
