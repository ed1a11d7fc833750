"""A quick share of `make soundness`, and evidence that its attacks can tell a false certificate."""

import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from scipy.integrate import solve_ivp

ROOT = Path(__file__).parents[2]
sys.path.insert(0, str(ROOT))

from tools.soundness.__main__ import main  # noqa: E402
from tools.soundness.attack import attack  # noqa: E402
from tools.soundness.draw import draw  # noqa: E402
from tools.soundness.model import Model  # noqa: E402
from tools.soundness.references import References  # noqa: E402
from tools.soundness.steps import Settings  # noqa: E402
from tools.soundness.tally import false_certificates  # noqa: E402
from tools.soundness.trial import run_trial  # noqa: E402
from verifier import Design  # noqa: E402


def scalar(constraints, **tables):
    """x' = x + u, to follow x_r' = -x_r + r. Holding the error at e takes an input of r - 2 x_r - e."""
    return {
        "plant": {"A": [[1]], "B": [[1]]},
        "reference": {"A": [[-1]], "B": [[1]], "r": [1]},
        "constraints": constraints,
        "controller": {"P": [[1]], "Kx_bound": 2, "rate_sign": 1},
    } | tables


BOUND_ALONE = {"A": [[-1]], "B": [[1]], "r_bound": 1}


@pytest.mark.parametrize(
    ("tables", "least"),
    [
        ({}, 1.5),
        ({"reference": BOUND_ALONE}, 3.5),
        ({"reference": {"A": [[-1]], "B": [[1]], "r": ["window(t, 30, 31)"]}}, 2.5 - 2 * np.exp(-1)),
        ({"disturbance": {"bound": 0.25}}, 1.75),
        ({"plant": {"A": [["a*(2 - a)"]], "B": [[1]]}, "parameters": {"a": [0.5, 1.7]}}, 1.5),
        ({"plant": {"A": [[0.5]], "B": [[1]], "Kx_radius": 0.5}}, 1.5),
        ({"plant": {"B": [[1]]}}, 1.5),
        ({"plant": {"A": [[1]], "B": [[1]], "state_scale": [2], "input_scale": [4]}}, 0.5),
    ],
)
def test_the_attack_finds_the_least_input_that_is_known_by_hand(tables, least):
    above, below = (
        attack(scalar({"error": 0.5, "input": share * least}, **tables), {"condition": "sharp"})
        for share in (1.0001, 0.9999)
    )
    assert (above.broken, below.broken) == ([], ["rate"])


@pytest.mark.parametrize(
    ("design", "proof", "claim"),
    [
        (scalar({"error": 0.5}, initial={"x": [0.3], "error_bound": 0.201}), {"condition": "sharp"}, "starts"),
        (
            scalar({"state": 1.499}, controller={"P": [[1]], "Kx_bound": 2, "rate_sign": 1, "barrier": 0.5}),
            {"condition": "sharp"},
            "inside",
        ),
        (scalar({"input": 5}), {"condition": "stable-plant", "S": [[1]]}, "rate"),
        (scalar({"input": 5}), {"condition": "level-set", "outer": 4.5}, "rate"),
        (scalar({"input": 50}), {"condition": "level-set", "outer": 3.9}, "starts"),
    ],
)
def test_the_attack_names_the_claim_that_is_false(design, proof, claim):
    assert attack(design, proof).broken == [claim]


def test_the_reference_states_agree_with_an_integrator():
    A, B = np.array([[0, 1], [-4, -1]]), np.array([0, 1])
    design = scalar({"error": 1}, plant={"B": [[0], [1]]}, controller={"P": 1, "Kx_bound": 1, "rate_sign": 0})
    design["reference"] = {"A": A.tolist(), "B": [[0], [1]], "r": ["sin(3*t) + exp(-t)"], "x0": [1, 0]}
    references = References(Model(design), np.random.default_rng(0))
    k, states, _ = references.at(np.linspace(-1, -0.4, 20)[:, None])
    t = references.t[k]
    run = solve_ivp(
        lambda t, x: A @ x + B * (np.sin(3 * t) + np.exp(-t)), (0, t[-1]), [1, 0], t_eval=t, rtol=1e-11, atol=1e-12
    )
    assert np.abs(states - run.y.T).max() < 1e-8


def test_the_attack_shares_no_code_with_the_verifier():
    code = "import sys, tools.soundness.attack; print('verifier' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], cwd=ROOT, capture_output=True, text=True).stdout == "False\n"


def test_drawn_designs_can_be_read_and_depend_only_on_their_seed():
    for index in range(40):
        assert Design.from_dict(draw(0, index).design).name == f"random-0-{index}"
        assert draw(0, index) == draw(0, index) != draw(1, index)


def unhurried(seed, folder, fault=None, in_full_every=1000):
    return Settings(seed, folder, fault, time_limit=None, in_full_every=in_full_every, witness_limit=None)


@pytest.mark.parametrize("index", [0, 5, 6, 7, 10, 11])
def test_no_certificate_of_a_random_design_is_false(index, tmp_path):
    record = run_trial(unhurried(2, tmp_path, in_full_every=7), index)
    assert record["certificates"]
    assert not false_certificates([record])
    assert not record["troubles"]


@pytest.mark.parametrize(("fault", "index", "claim"), [("demand", 10, "rate"), ("starts", 10, "starts")])
def test_a_margin_made_wrong_gives_a_false_certificate(fault, index, claim, tmp_path):
    false = false_certificates([run_trial(unhurried(2, tmp_path, fault), index)])
    assert any(claim in entry["broken"] and Path(entry["file"]).is_file() for entry in false)


def test_a_campaign_resumes_after_a_cut_line_and_fails_on_a_false_certificate(tmp_path, monkeypatch, capsys):
    ran = []

    def trial(settings, index):
        ran.append(index)
        entry = {
            "from": "budget",
            "condition": "repaired",
            "samples": 1,
            "file": "f",
            "broken": ["rate"] * (index == 2),
        }
        return {"index": index, "certificates": [entry], "troubles": [], "seconds": {}, "unanswered": [], "written": 0}

    monkeypatch.setattr("tools.soundness.__main__.run_trial", trial)
    journal = tmp_path / "seed-0.jsonl"
    assert main(["--designs", "2", "--folder", str(tmp_path)]) == 0
    journal.write_text(journal.read_text()[:-9])
    assert main(["--designs", "3", "--folder", str(tmp_path), "--resume"]) == 1
    assert ran == [0, 1, 1, 2]
    assert [json.loads(line)["index"] for line in journal.read_text().splitlines()] == [0, 1, 2]
    assert "False certificates: 1" in capsys.readouterr().out
