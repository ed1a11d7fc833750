"""A quick share of the campaign against guarded designs, and evidence that its attack can tell a false certificate."""

import subprocess
import sys
from copy import deepcopy
from functools import cache
from pathlib import Path

import numpy as np
import pytest
from scipy.integrate import solve_ivp

ROOT = Path(__file__).parents[2]
sys.path.insert(0, str(ROOT))

import verifier  # noqa: E402
from tools.soundness.__main__ import main  # noqa: E402
from tools.soundness.guarded.attack import attack  # noqa: E402
from tools.soundness.guarded.draw import draw  # noqa: E402
from tools.soundness.guarded.files import FORMS, write  # noqa: E402
from tools.soundness.guarded.loop import Loop  # noqa: E402
from tools.soundness.guarded.model import Model  # noqa: E402
from tools.soundness.guarded.pilot import Certified  # noqa: E402
from tools.soundness.guarded.references import References  # noqa: E402
from tools.soundness.guarded.trial import run_trial  # noqa: E402
from tools.soundness.steps import Settings  # noqa: E402
from tools.soundness.tally import false_certificates  # noqa: E402

DESIGN = {
    "parameters": {"p": [0.1, 0.3]},
    "plant": {"A": [["p"]], "B": [[2]], "Br": [[0.3]], "state_scale": [2], "input_scale": [0.5]},
    "reference": {"A": [[-1]], "B": [[1]], "r": ["sin(t)"]},
    "actuators": {"low": [-2], "high": [2], "rate": [8], "lag": [0.04]},
    "outputs": {"x1": {"error": 0.9}},
    "sampling": {"period": 0.1, "delay": 1, "noise": [0.02]},
    "disturbance": {"bound": 0.2},
    "initial": {"within": [0.1], "u": [0.05]},
}


@cache
def proved():
    result = verifier.check(verifier.Design.from_dict(DESIGN), witness=False)
    certificate = result.certificate
    design = DESIGN | {table: certificate.design[table] for table in ("guard", "controller")}
    return design, certificate.proof.model_dump(), result.limits, Certified(certificate.design)


def test_the_attack_shares_no_code_with_the_verifier():
    code = "import sys, tools.soundness.guarded.attack; print('verifier' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], cwd=ROOT, capture_output=True, text=True).stdout == "False\n"


def test_the_loop_agrees_with_an_integrator():
    loop, one = Loop(*proved(), np.random.default_rng(0)), np.ones((1, 1))
    runs, state, acting = loop.at_start(np.array([0]), np.array([1]), 0.1 * one), [0.1, 0.05, 0], 0.05

    def slope(t, state, u, r):
        x, a, x_r = state
        return [0.3 * x + 2 * a + 0.3 * r + 0.2, (u - a) / 0.04, r - x_r]

    for k in range(12):
        runs = loop.step(runs, -one, np.cos(k) * one, one)[0]
        state = solve_ivp(slope, (0, 0.1), state, args=(acting, np.sin(k / 10)), rtol=1e-10, atol=1e-12).y[:, -1]
        acting = runs.past[0, -1, 0]
    assert [runs.x[0, 0], runs.lagged[0, 0], loop.references.x[0, 12, 0, 0]] == pytest.approx(state, abs=1e-8)


def test_hostile_references_use_all_of_their_bounds_and_no_more():
    design = DESIGN | {"reference": {"A": [[-1]], "B": [[1, 2]], "r_bound": 3, "r_rate": 4}}
    design["plant"] = {"A": [[0]], "B": [[1]]}
    r = References(Model(design, 300), np.random.default_rng(0)).r
    assert np.linalg.norm(r, axis=-1).max() == pytest.approx(3)
    assert np.linalg.norm(np.diff(r, axis=1), axis=-1).max() == pytest.approx(0.4)


@pytest.mark.parametrize(
    ("table", "key", "value", "claim"),
    [
        ("outputs", "x1", {"error": 0.3}, "output from a start"),
        ("actuators", "high", [0.3], "actuator from a start"),
        ("actuators", "rate", [2], "rate from a start"),
        ("initial", "within", [1], "set from a start"),
        ("parameters", "p", [0.1, 0.31], "plants from a start"),
        ("disturbance", "bound", 0.3, "tube from the edge"),
    ],
)
def test_the_attack_names_the_claim_that_is_false(table, key, value, claim):
    design, *rest = proved()
    assert attack(design, *rest).broken == []
    assert claim in attack(design | {table: design[table] | {key: value}}, *rest).broken


@pytest.mark.parametrize("place", [0, 1])
def test_the_attack_breaks_a_range_that_is_too_narrow(place):
    design, proof, limits, pilot = proved()
    limits = deepcopy(limits)
    limits[place]["reaches"][1] *= 0.7
    assert "reaches from the edge" in attack(design, proof, limits, pilot).broken


def test_each_form_of_file_holds_the_design_that_was_drawn(tmp_path):
    for index, form in enumerate(sorted(set(FORMS))):
        drawn = draw(0, index)
        assert drawn == draw(0, index) != draw(1, index)
        read = verifier.Design.load(write(drawn.design, form, tmp_path / str(index)))
        assert read.to_dict() == verifier.Design.from_dict(drawn.design).to_dict()


@pytest.mark.parametrize("index", [1, 2, 5, 6, 8, 9, 13, 16, 1851])
def test_no_certificate_of_a_random_design_is_false(index, tmp_path):
    record = run_trial(Settings(0, tmp_path, time_limit=None), index)
    assert record["certificates"][0]["edge"]["tube"] > 0.99, "the attack is too weak to show anything"
    assert not false_certificates([record])
    assert not record["troubles"]
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("index", [57, 83, 357], ids=["no feedback", "a full rate limit", "a rate and no feedback"])
def test_a_least_budget_is_certified_as_written(index, tmp_path):
    record = run_trial(Settings(0, tmp_path, time_limit=None), index)
    assert record["written"] == 1 and not record["troubles"]


@pytest.mark.parametrize(("fault", "index"), [("delay", 5), ("rate", 16), ("noise", 9), ("held", 1)])
def test_a_spoiled_checker_gives_a_false_certificate(fault, index, tmp_path):
    (false,) = false_certificates([run_trial(Settings(0, tmp_path, fault, None), index)])
    assert verifier.recheck(false["file"]).verdict == "undecided"


def test_a_fault_is_refused_in_the_other_campaign(capsys):
    with pytest.raises(SystemExit):
        main(["--wrong", "delay"])
    assert "--wrong delay goes with --guarded" in capsys.readouterr().err
