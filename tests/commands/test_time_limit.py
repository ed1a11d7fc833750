"""A time limit ends every step. Each case here would otherwise run for minutes, or for ever; none is timed."""

import threading
import time
from pathlib import Path

import pytest
from designed import DESIGNS

import verifier
from verifier.interrupt import OutOfTime, within
from verifier.report.build import build

SLOW = Path(__file__).parent / "slow"
SCALAR = DESIGNS / "scalar-by-hand.toml"


def endless(*args, **options):
    while True:
        time.sleep(0.01)


@pytest.fixture(autouse=True)
def short_grace(monkeypatch):
    monkeypatch.setattr("verifier.commands.time_limit.GRACE", 0.2)


@pytest.fixture
def out_of_time_at(monkeypatch):
    """The time runs out in just this function, however slow the machine."""

    def ring(*args, **options):
        raise OutOfTime

    return lambda name: monkeypatch.setattr(name, ring)


def codes(result):
    return [finding.code for finding in result.findings]


@pytest.mark.parametrize("name", ["huge-pole", "fast-square", "twelve-ranges"])
def test_a_design_that_takes_minutes_is_undecided_at_the_limit(name):
    result = verifier.check(SLOW / f"{name}.toml", time_limit=0.1)
    assert (result.verdict, result.certificate, codes(result).count("time-limit")) == ("undecided", None, 1)
    assert result.to_dict()["verdict"] == "undecided" and build(result).opening.tone == "open"


@pytest.mark.parametrize("command", ["budget", "tighten", "relax", "optimize"])
def test_a_search_that_never_returns_has_no_answer(command, monkeypatch):
    monkeypatch.setattr("verifier.diagnosis.assumptions.findings", endless)
    result = getattr(verifier, command)(SCALAR, time_limit=0.01)
    assert (result.found, result.certified, result.to_dict()["found"]) == (False, False, False)
    assert "time-limit" in codes(result) and build(result).opening.tone == "open"


def test_a_simulation_that_never_starts_has_not_held(monkeypatch):
    monkeypatch.setattr("verifier.diagnosis.assumptions.findings", endless)
    result = verifier.simulate(SCALAR, time_limit=0.01)
    assert (result.held, result.to_dict()["completed"], result.trajectory.t.size) == (False, False, 0)
    assert build(result).opening.tone == "open"
    with pytest.raises(verifier.VerifierError, match="time limit"):
        verifier.derive(SCALAR, time_limit=0.01)


def test_a_proof_that_is_cut_short_is_undecided(monkeypatch):
    certificate = verifier.check(SCALAR).certificate
    monkeypatch.setattr("verifier.commands.recheck.prove", endless)
    assert verifier.recheck(certificate, time_limit=0.01).verdict == "undecided"


def test_a_certificate_outlives_the_steps_after_its_proof(out_of_time_at):
    out_of_time_at("verifier.commands.check.checked")
    result = verifier.check(SCALAR)
    assert result.verdict == verifier.recheck(result.certificate).verdict == "certified"
    assert "time-limit" in codes(result)
    assert "How to prove it again" in [section.title for section in build(result).sections]


def test_a_budget_outlives_its_floor(out_of_time_at):
    whole = verifier.budget(SCALAR, floor=False)
    out_of_time_at("verifier.search.floor.floor_share")
    result = verifier.budget(SCALAR)
    assert (result.peak, result.floor, result.certified) == (whole.peak, None, True) and "time-limit" in codes(result)


def test_work_that_swallows_the_interruption_is_interrupted_again_in_any_thread():
    seen = []

    def stubborn():
        try:
            endless()
        except BaseException:
            seen.append("swallowed")
        endless()

    def run():
        try:
            within(0.01, stubborn)
        except OutOfTime:
            seen.append("ended")

    thread = threading.Thread(target=run, daemon=True)
    thread.start()
    thread.join(60)
    assert seen == ["swallowed", "ended"]


def test_no_interruption_comes_after_the_work_has_ended():
    assert within(0.05, lambda: 7) == 7
    time.sleep(0.15)
