"""Each part of a guard's certificate, edited into a false claim or a broken proof, which `recheck` must refuse."""

import json

import numpy as np
import pytest
from guard_proofs import edited, refusal, stored, times

import verifier

BOX = {
    "design.plant.A.1.1": 3,
    "design.plant.B.1.1": -0.5,
    "design.plant.Br": [[-20], [0]],
    "design.plant.effectiveness": [0.1, 1],
    "design.plant.Kx_radius": 5,
    "design.plant.state_scale": [5, 20],
    "design.plant.input_scale": [30, 5],
    "design.parameters.m": [0.2, 5],
    "design.reference.A.1.0": -0.01,
    "design.reference.B": times(30),
    "design.reference.r": ["0.1*sin(0.5*t) + 3*step(t - 1e9)"],
    "design.reference.x0": [3, 0],
    "design.actuators.low.0": -0.1,
    "design.actuators.low.1": -0.1,
    "design.actuators.high.0": "2.5 - 2.4*step(t - 1000)",
    "design.actuators.high.1": 0.1,
    "design.actuators.rate.0": 0.1,
    "design.actuators.rate.1": 0.1,
    "design.actuators.lag.1": 5,
    "design.outputs.sum.C": [10, 10],
    "design.outputs.sum.low": -1,
    "design.outputs.sum.high": 1,
    "design.outputs.sum.error": 1,
    "design.outputs.x1": {"high": 0.04},
    "design.sampling.period": 1,
    "design.sampling.delay": 2,
    "design.sampling.noise": times(300),
    "design.disturbance.bound": 30,
    "design.disturbance.E": [[1000], [0]],
    "design.disturbance.d": ["30*step(t - 500)"],
    "design.initial.x": [2, 0],
    "design.initial.u": [4, 0],
    "design.initial.within": [0, 2],
    "design.initial.error_bound": 1,
    "design.controller.barrier": 2,
    "design.guard.K0": times(-100),
    "design.guard.L0": times(-100),
    "design.guard.F": times(-1),
    "design.guard.X0": times(4),
    "design.guard.gamma": 1,
    "proof.condition": "repaired",
    "proof.horizon": 0,
    "proof.X": times(1e-6),
    "proof.holding": [{"K": [[9, 0], [0, 0]], "L": [[0], [0]]}] * 2,
    "proof.start.centre": 1e-12,
    "proof.slabs": [],
    "proof.slabs.0.until": 10**9,
    "proof.slabs.0.H": times(0),
    "proof.slabs.0.tube": [],
    "proof.slabs.0.tube.0.share": -1,
    "proof.slabs.0.tube.0.coefficients": times(0.9),
    "proof.slabs.0.flows": lambda old: old[:1],
    "proof.slabs.0.flows.0.shape": ...,
    "proof.slabs.0.flows.1.shape": [[1, 0], [0, 1e-9]],
    "proof.slabs.0.flows.1.rates": lambda old: {name: rate / 100 for name, rate in old.items()},
    "proof.slabs.0.backup": lambda old: dict.fromkeys(old, 0.6),
    "proof.slabs.0.guard": lambda old: old | {"noise 1": 1e-6},
    "proof.slabs.0.back": lambda old: dict.fromkeys(old, 1e-12),
}
BALL = {
    "design.plant.Kx_radius": 5,
    "design.plant.effectiveness.0": [0.05, 1],
    "design.reference.r_bound": 3,
    "design.constraints.input": 0.3,
    "design.constraints.error": "0.6 + 0.4*exp(-90*t)",
    "design.constraints.state": 1,
    "design.controller.barrier": "auto",
    "proof.holding": ...,
    "proof.holding.0.K": times(0),
    "proof.holding.1.L": times(0),
    "proof.sigma": 0,
    "proof.slabs": lambda old: [old[0] | {"until": None}],
    "proof.slabs.0.until": 1,
    "proof.slabs.0.nu": 1e-3,
    "proof.slabs.1.nu": 1e3,
    "proof.slabs.0.flows.0.nu": 1e-3,
    "proof.slabs.1.flows.1.nu": 1e3,
}
EDITS = [("box", *edit) for edit in BOX.items()] + [("ball", *edit) for edit in BALL.items()]


def rechecked(certificate, folder):
    (path := folder / "proof.json").write_text(json.dumps(certificate))
    return verifier.recheck(path)


@pytest.mark.parametrize("name", ["box", "ball"])
def test_the_stored_certificates_hold(name, tmp_path):
    assert rechecked(stored(name), tmp_path).verdict == "certified"


@pytest.mark.parametrize(("name", "path", "value"), EDITS, ids=[f"{name} {path}" for name, path, _ in EDITS])
def test_the_edit_is_refused(name, path, value, tmp_path):
    result = rechecked(edited(stored(name), {path: value}), tmp_path)
    unreadable = path in ("proof.condition", "proof.horizon", "design.sampling.delay") or value == []
    assert result.verdict == ("invalid" if unreadable else "undecided")


def test_an_edit_that_claims_less_still_holds():
    assert refusal(edited(stored("box"), {"design.actuators.low": [-9, -9], "design.initial.within": 0.01})) == ""


def test_the_guards_theorem_says_nothing_of_a_continuous_design():
    continuous = {"design.sampling": ..., "design.guard": ..., "design.plant.effectiveness": ...}
    continuous |= {"design.reference.r_rate": ..., "design.controller.Gamma_r": ..., "design.constraints.state": ...}
    assert "speaks of this loop" in refusal(edited(stored("ball"), continuous))
    assert "speaks of this loop" in refusal(edited(stored("ball"), {"proof": {"condition": "repaired"}}))


def paths(value, path):
    keys = value if isinstance(value, dict) else range(len(value)) if isinstance(value, list) else ()
    return [path, *(inner for key in keys for inner in paths(value[key], f"{path}.{key}"))]


@pytest.mark.parametrize("name", ["box", "ball"])
def test_wild_values_get_a_verdict_and_no_traceback(name, tmp_path):
    certificate, random = stored(name), np.random.default_rng(6)
    places = [path for path in paths(certificate["proof"], "proof") if path.count(".") < 6]
    wild = [0, -1, 5e-324, 1.7e308, -1.7e308, 10**400, None, True, "1", [], [[]], {}, [[1]]]
    verdicts = set()
    for path in random.choice(places, 25).tolist():
        value = wild[random.integers(len(wild))]
        result = rechecked(edited(certificate, {path: value}), tmp_path)
        verdicts.add(result.verdict)
    assert {"invalid", "undecided"} <= verdicts
