"""Keys that go by the design's own names set just what they say."""

import pytest
from designed import load
from reported import words

from verifier import Design, VerifierError, sweep
from verifier.interrupt import OutOfTime
from verifier.report.build import build
from verifier.sweeping.evaluate import evaluate
from verifier.sweeping.job import Job
from verifier.sweeping.keys import check_keys
from verifier.sweeping.names import applied

ARM = load("hardware/robot-arm").replace({"plant.input_names": ["Shoulder", "el.bow"]})


def changed(design, changes):
    document = design._problem.document
    check_keys(document, {key: [value] for key, value in changes.items()})
    return Design.from_dict(applied(document, changes)).to_dict()


@pytest.mark.parametrize(
    ("key", "expected"),
    [
        ("actuators.el.bow.limit", {"actuators.low": [-100, -0.5], "actuators.high": [100, 0.5]}),
        ("actuators.limit", {"actuators.low": -0.5, "actuators.high": 0.5}),
        ("actuators.Shoulder.rate", {"actuators.rate": [0.5, "none"]}),
        ("actuators.el.bow.lag", {"actuators.lag": [0, 0.5]}),
        ("actuators.el.bow.effectiveness", {"plant.effectiveness": [[0.7, 1], [0.5, 1]]}),
        ("outputs.w2.limit", {"outputs.w2": {"low": -0.5, "high": 0.5}}),
        ("outputs.q1.error", {"outputs.q1": {"error": 0.5}}),
        ("sampling.noise.q2", {"sampling.noise": [0, 0, 0.5, 0]}),
        ("sampling.period", {"sampling.period": 0.5}),
        ("actuators.high[1]", {"actuators.high": [100, 0.5]}),
    ],
)
def test_a_key_sets_its_own_value_and_no_other(key, expected):
    assert changed(ARM, {key: 0.5}) == ARM.replace(expected).to_dict()


def test_one_number_of_a_shared_envelope_changes_for_one_actuator():
    fading = {"kind": "exponential", "initial": 30, "final": 20, "rate": 1}
    high = changed(ARM.replace({"actuators.high": fading}), {"actuators.Shoulder.high.final": 10})["actuators"]["high"]
    assert [each["final"] for each in high] == [10, 20]


def test_a_setpoint_goes_by_what_it_moves():
    assert changed(load("specifications/cessna"), {"reference.setpoint.h": 50})["reference"]["setpoint"] == [50]


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        (["actuators.shoulder.rate"], r"Did you mean actuators\.Shoulder\.rate\?"),
        (["actuators.rate.Shoulder"], r"Did you mean actuators\.Shoulder\."),
        (["sampling.noise.q3"], r"Did you mean sampling\.noise\.q"),
        (["outputs.w1"], r"Did you mean outputs\.w1\."),
        (["actuators.Shoulder.limit", "actuators.low[0]"], "set the same value"),
        (["actuators.limit", "actuators.el.bow.high"], "set the same value"),
    ],
)
def test_a_wrong_key_is_refused(keys, message):
    with pytest.raises(VerifierError, match=message):
        check_keys(ARM._problem.document, dict.fromkeys(keys, (1.0,)))


def test_a_guarded_sweep_is_certified_only_where_the_actuator_can_hold_the_start():
    """x' = x + u runs away from x = 0.5 unless u can go below -0.5."""
    grid = {"actuators.u1.limit": [0.45, 0.7], "sampling.period": [0.05, -1]}
    result = sweep(load("hardware/scalar"), grid, jobs=1, witness=False)
    assert [point.verdict for point in result.points] == ["undecided", "invalid", "certified", "invalid"]
    assert "limit of u1" in result.points[0].message and "limit of u1" in words(build(result).sections[-1])


def test_a_guarded_budget_gives_the_widest_end():
    job = Job(load("hardware/scalar")._problem.document, ("initial.within.x1",), "budget", {"shape": "constant"})
    assert 0.25 < evaluate(job, (0.25,)).peak < 0.26


def test_a_point_that_runs_out_of_time_is_undecided(monkeypatch):
    def late(*args, **options):
        raise OutOfTime

    monkeypatch.setattr("verifier.commands.check.prepare", late)
    job = Job(ARM._problem.document, ("sampling.period",), "check", {"condition": None, "time_limit": 60})
    assert evaluate(job, (0.01,)).verdict == "undecided"
