"""The run that needs no compilation, against the compiled one, which shares no integrator or projection with it."""

import subprocess
import sys

import numpy as np
import pytest
from simulated import DESIGNS, case

from verifier.deadline import Deadline
from verifier.simulation.continuous import run_continuous
from verifier.simulation.gentle import run_gently
from verifier.simulation.model import nominal_loop

SMALL_BALL = {"controller.Kx_bound": 0.05, "controller.Gamma": [[50, 5], [5, 20]]}


@pytest.mark.parametrize(
    ("name", "changes", "end"),
    [
        ("bicycle-disturbed", {}, 3),
        ("input-only-holds", {}, 5),
        ("paper-example-2", SMALL_BALL | {"controller.projection": "frobenius"}, 0.5),
        ("paper-example-2", SMALL_BALL, 0.1),
        ("trap-pulse", {"disturbance.d": ["100*window(t, 1, 1.001)", 0], "plant.Br": [[0.01], [0]]}, 2),
    ],
)
def test_it_is_the_compiled_run(name, changes, end):
    loop = nominal_loop(case(name, changes))
    gentle, compiled = run_gently(loop, end), run_continuous(loop, end, Deadline())
    np.testing.assert_allclose(gentle.peaks, compiled.peaks, rtol=0.02)
    for column in ("x", "x_r", "u", "gain"):
        ours, theirs = (getattr(run.recorder.trajectory(), column) for run in (gentle, compiled))
        np.testing.assert_allclose(ours[-1], theirs[-1], atol=1e-3 * np.abs(theirs).max())


@pytest.mark.parametrize(("name", "end"), [("stiff-barrier", 10), ("gap-sign", 1), ("gap-input-only", 30)])
def test_a_run_that_fails_or_nears_its_barrier_is_given_up(name, end):
    assert run_gently(nominal_loop(case(name)), end) is None


def test_the_report_of_a_certified_design_compiles_nothing(tmp_path):
    script = "import sys, verifier; verifier.check(sys.argv[1]).report(sys.argv[2]); assert 'numba' not in sys.modules"
    subprocess.run([sys.executable, "-c", script, DESIGNS / "scalar-by-hand.toml", tmp_path / "r.html"], check=True)
    assert "One run of the continuous" in (tmp_path / "r.html").read_text(encoding="utf-8")
