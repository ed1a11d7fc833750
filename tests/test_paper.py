"""The examples, the claims of docs/paper.md, and the tool that redraws the paper."""

from __future__ import annotations

import re
import runpy
import sys
from functools import cache
from pathlib import Path

import pytest
from scipy import stats

from verifier import CheckResult, Design, check, simulate

ROOT = Path(__file__).resolve().parents[1]
EXAMPLES = ROOT / "examples"
DESIGNS = ROOT / "tests" / "designs"
PAGE = (ROOT / "docs" / "paper.md").read_text(encoding="utf-8")

VERDICTS = {
    "paper-example-1": "refuted",
    "paper-example-1-certified": "certified",
    "paper-example-2": "invalid",
    "paper-example-2-certified": "certified",
    "paper-example-2-noise": "undecided",
}
# The printed condition that each design passes, and the kind and time of its witness.
GAPS = {
    "gap-disturbance": ("C1d", "constraint", 0.223),
    "gap-underactuated": ("C1", "constraint", 0.006),
    "gap-sign": ("C1", "constraint", 0.160),
    "gap-negative-alpha": ("C1", "barrier", 0.811),
    "gap-beta": ("alpha form", "constraint", 0.017),
    "gap-input-only": ("input only", "runaway", 0),
    "gap-state-only": ("state only", "constraint", 0.006),
}


@cache
def checked(name: str) -> CheckResult:
    """A witness is sought only where a verdict rests on it."""
    return check(EXAMPLES / f"{name}.toml", witness=name in VERDICTS)


def sampled(file) -> bool:
    """Those are run in test_docs.py."""
    return "[sampling]" in file.read_text(encoding="utf-8")


def errors(result: CheckResult) -> list[str]:
    return [finding.code for finding in result.findings if finding.severity == "error"]


@pytest.mark.parametrize("name", sorted(file.stem for file in EXAMPLES.glob("paper-*.toml")))
def test_paper_example_gets_the_verdict_that_it_states(name: str) -> None:
    assert f"# Verdict: {VERDICTS[name]}" in (EXAMPLES / f"{name}.toml").read_text(encoding="utf-8")
    assert checked(name).verdict == VERDICTS[name]


@pytest.mark.parametrize("name", [file.stem for file in sorted(EXAMPLES.glob("*.toml")) if not sampled(file)])
def test_no_certified_example_breaks_in_simulation(name: str) -> None:
    result = checked(name)
    if result.verdict != "certified":
        assert result.certificate is None
        return
    run = simulate(result.design)
    assert run.held
    assert run.barrier_time is None


def test_example_1_fails_c1_and_breaks() -> None:
    result = checked("paper-example-1")
    assert result.conditions["paper"].margin == pytest.approx(-4.758, abs=1e-3)
    assert result.witness.time == pytest.approx(23.39, abs=0.01)


def test_example_2_is_refuted_once_gamma_is_mended() -> None:
    printed = checked("paper-example-2")
    assert errors(printed) == ["gamma-not-positive-definite"]
    assert "matching" in {finding.code for finding in printed.findings}
    assert printed.conditions["paper"].margin == pytest.approx(-5.089, abs=1e-3)
    mended = check(Design.load(EXAMPLES / "paper-example-2.toml").replace({"controller.Gamma": 2}))
    assert mended.witness.time == pytest.approx(5.38, abs=0.01)


@pytest.mark.parametrize("name", GAPS)
def test_gap_passes_the_printed_condition_and_is_refuted(name: str) -> None:
    variant, kind, time = GAPS[name]
    result = check(DESIGNS / f"{name}.toml")
    assert variant in {condition.variant for condition in result.conditions.values() if condition.holds}
    assert result.verdict == "refuted"
    assert (result.witness.kind, result.witness.time) == (kind, pytest.approx(time, abs=1e-3))


def test_a_start_inside_the_envelope_can_be_outside_the_barrier() -> None:
    result = check(DESIGNS / "gap-initial-set.toml")
    assert result.conditions["paper"].holds
    assert (result.verdict, errors(result)) == ("invalid", ["initial-set"])


def test_the_corrected_sign_certifies() -> None:
    assert check(DESIGNS / "gap-sign-corrected.toml").verdict == "certified"


def test_nu_below_one_is_invalid() -> None:
    result = check(DESIGNS / "ppf-nu-half.toml")
    assert result.conditions["paper"].holds is False
    assert (result.verdict, errors(result)) == ("invalid", ["envelope-not-smooth"])


def test_the_page_cites_the_designs_tested_here() -> None:
    cited = set(re.findall(r"\(\.\./tests/designs/([\w-]+)\.toml\)", PAGE))
    assert cited == {*GAPS, "gap-initial-set", "gap-sign-corrected", "ppf-nu-half"}


def test_the_tool_draws_the_figures_and_the_table(tmp_path: Path, monkeypatch: pytest.MonkeyPatch) -> None:
    monkeypatch.setattr(sys, "argv", ["paper.py", str(tmp_path), "--trials", "4"])
    runpy.run_path(str(ROOT / "tools" / "paper.py"), run_name="__main__")
    assert [file.read_bytes()[:4] for file in tmp_path.glob("figure-*.png")] == [b"\x89PNG"] * 6
    rows = re.findall(r"^\| [\d.]+ \|.*", (tmp_path / "noise-table.md").read_text(encoding="utf-8"), re.MULTILINE)
    assert len(rows) == 5
    for row in rows:
        variance, printed, ours, _, ceiling, widest, _ = row.strip("| ").split(" | ")
        assert 0 < float(ours) < float(ceiling) < float(printed)
        assert float(widest) == pytest.approx(stats.chi2.cdf(0.5**2 / float(variance), 4), abs=1e-3)
        documented = re.search(rf"^\| {variance} \| {printed} \| ([\d.]+) \|.*\| {ceiling} \|", PAGE, re.MULTILINE)
        assert float(documented[1]) == pytest.approx(float(ours), abs=0.01)
