"""Margins against closed forms for x' = x + u, which from x runs away unless the input can exceed it."""

import json
import math

import pytest
from designed import DESIGNS, load

import verifier
from verifier import progress
from verifier.cli.run import run


def scalar(name="scalar", **changes):
    return load(f"hardware/{name}", **changes)


def figure(design, name):
    """The margin, once its certificate has been proved again and is seen to be of the design that comes with it."""
    result = verifier.margin(design, of=name)
    assert verifier.recheck(result.certificates[name]).verdict == "certified"
    assert result.certificates[name].design == result.designs[name].to_dict()
    return result.margins[name], result.designs[name].to_dict(), result


def test_an_actuator_may_weaken_until_it_only_just_holds_the_furthest_start():
    least, design, result = figure(scalar("scalar-weak"), "effectiveness")
    assert 0.5 < least < 0.51 and design["plant"]["effectiveness"] == [least, 1]
    margin = result.details["effectiveness"]
    assert (margin.stated, margin.ended, result.certified) == (0.6, "refused", True)
    assert 0.99 * least < margin.refused < least and "limit of u1" in margin.note


def test_the_period_is_that_in_which_a_late_command_still_catches_the_state():
    period, design, _ = figure(scalar("scalar-delay"), "period")
    longest = math.log(0.7 / 0.5)  # x grows unchecked for one sample
    assert 0.95 * longest < period < longest and design["sampling"] == {"period": period, "delay": 1}


def test_a_design_that_is_not_certified_is_told_the_delay_that_would_be():
    delay, design, result = figure(scalar("scalar-delay", sampling={"period": 0.1, "delay": 5}), "delay")
    assert delay == design["sampling"]["delay"] == math.floor(math.log(0.7 / 0.5) / 0.1)
    assert not result.certified and "NOT CERTIFIED" in result.summary
    assert "not-certified" in [finding.code for finding in result.findings]


def test_the_disturbance_may_take_what_the_start_leaves_of_the_input():
    multiple, design, _ = figure(scalar(disturbance__bound=0.1), "disturbance")
    assert 4.8 < multiple < 5 and design["disturbance"]["bound"] == pytest.approx(0.1 * multiple)


def test_a_range_grows_about_its_middle():
    multiple, design, _ = figure(scalar(parameters={"a": [0.9, 1.1]}, plant__A=[["a"]]), "uncertainty")
    assert 9.7 < multiple < 10  # a = 2 needs all of the input at x = 0.5
    assert design["parameters"]["a"] == pytest.approx([1 - 0.1 * multiple, 1 + 0.1 * multiple])


def test_a_command_may_grow_until_the_reference_meets_a_limit():
    stated = scalar(plant__A=[[-1]], initial=None, reference__r=["0.1"], outputs={"x1": {"high": 0.4}})
    multiple, design, _ = figure(stated, "command")
    assert 3.9 < multiple < 4 and design["reference"]["r"] == [f"{multiple}*(0.1)"]


def test_a_continuous_design_has_margins_too_and_keeps_its_matrix():
    stated = verifier.Design(
        {"A": [[1]], "B": [[1]]},
        {"A": [[-1]], "B": [[1]], "r": ["0"]},
        constraints={"error": 0.5, "input": 2},
        disturbance={"bound": 0.1},
        controller={"P": [[1]], "Kx_bound": 8},
    )
    multiple, design, result = figure(stated, "disturbance")
    assert 14 < multiple <= 15  # at the barrier the input must outweigh 0.5 and the disturbance
    assert design["controller"]["P"] == [[1]] and result.details["disturbance"].held


def test_a_stated_guard_is_held_except_under_another_delay():
    stated = verifier.check(scalar("scalar-delay", sampling__period=0.1)).design
    result = verifier.margin(stated, of=["effectiveness", "delay"])
    guards = {name: design.to_dict()["guard"] for name, design in result.designs.items()}
    assert guards["effectiveness"] == stated.to_dict()["guard"] != guards["delay"]
    assert [margin.held for margin in result.details.values()] == [True, False] and result.margins["delay"] == 3


def test_a_margin_with_no_end_says_so():
    result = verifier.margin(scalar(plant__A=[[-1]]), of="effectiveness")
    assert result.margins == {"effectiveness": 0} and result.details["effectiveness"].ended == "range"


def test_there_is_no_figure_where_no_value_helps():
    result = verifier.margin(scalar("trap-weak"), of="period")
    assert result.margins == {"period": None} and result.details["period"].ended == "none" and not result.found


def test_a_move_is_held_as_check_chooses_it(monkeypatch):
    monkeypatch.setattr("verifier.methods.guard.moves.quickest._ROUNDS", 3)
    stated = load("integrator-move", reference__settle_time=2)
    multiple, design, result = figure(stated, "command")
    assert 1 < multiple < 2 / 0.98 and "track" not in design["reference"]  # at full input, 2 is covered in 2
    too_quick = verifier.margin(stated.replace({"reference.settle_time": 0.5}))
    assert result.certified and not too_quick.certified and not too_quick.found


def test_each_margin_keeps_its_best_so_far_when_time_runs_out(monkeypatch):
    class Clock(progress.Listener):
        steps = 0

        def doing(self, what):
            self.steps += what.startswith("Trying")

    clock = Clock()
    monkeypatch.setattr("verifier.deadline.Deadline.left", property(lambda self: 100.0 * (clock.steps < 4)))
    with progress.listening(clock):
        result = verifier.margin(scalar("scalar-delay"), time_limit=100)
    assert result.margins == {"period": 0.015, "delay": 2, "effectiveness": 0.7}
    assert {(margin.ended, margin.refused) for margin in result.details.values()} == {("time", None)}
    assert "time-limit" in [finding.code for finding in result.findings]


@pytest.mark.parametrize(
    ("name", "of", "said"),
    [
        ("hardware/scalar", "noise", "sampling.noise"),
        ("hardware/scalar", "command", "which is 0"),
        ("scalar-by-hand", "period", "continuous"),
        ("hardware/scalar", "gain", "one of period"),
        ("hardware/scalar", [], "names no margin"),
        ("hardware/scalar", 3, "list of names"),
    ],
)
def test_what_cannot_be_asked_is_refused_with_its_reason(name, of, said):
    with pytest.raises(verifier.VerifierError, match=said):
        verifier.margin(load(name), of=of)


def test_the_command_prints_json_and_writes_the_design_at_one_margin(tmp_path, capsys):
    file, out, proof = (
        str(path) for path in (DESIGNS / "hardware/scalar.toml", tmp_path / "a.toml", tmp_path / "a.json")
    )
    assert run(["margin", file, "--of", "effectiveness", "--of", "noise", "--json"]) == 0
    shown = json.loads(capsys.readouterr().out)
    assert shown["margins"]["noise"] is None and shown["details"]["noise"]["ended"] == "inapplicable"
    assert run(["margin", file, "--out", out]) == 2
    assert run(["margin", file, "--of", "effectiveness", "--out", out, "--certificate", proof]) == 0
    assert run(["check", out]) == run(["recheck", proof]) == 0
    assert verifier.Design.load(out).to_dict()["plant"]["effectiveness"][0] == shown["margins"]["effectiveness"]
