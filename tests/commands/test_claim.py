"""What the summary of a continuous design says, against closed forms and simulation; and that its advice helps."""

import re

import numpy as np
import pytest
from designed import load

from verifier import Design, budget, check, optimize, recheck, simulate
from verifier.cli.run import run

MODEL = {"A": -1, "B": 1}


def scalar(r=0, plant=None, **tables):
    return Design({"A": 1, "B": 1} | (plant or {}), MODEL | (r if isinstance(r, dict) else {"r": r}), **tables)


def figure(text, before):
    return float(re.search(re.escape(before) + r"([0-9.e+-]*[0-9])", text)[1])


def test_an_actuator_is_given_in_its_own_units_by_check_recheck_and_budget():
    plant = {"state_scale": [10], "input_scale": [10], "input_names": ["valve"]}
    design = scalar(5, plant, constraints={"error": 0.1, "input": 2})
    result = check(design)
    assert "valve  may reach ±20\n" in result.summary
    assert recheck(result.certificate).summary.splitlines()[1:] == result.summary.splitlines()[1:]
    least = budget(design, floor=False)
    assert figure(least.summary, "valve may reach ±") == pytest.approx(10 * least.peak, rel=1e-3)


def test_a_stated_signal_is_said_to_be_the_only_one_covered():
    design = scalar({"r": "0.1*sin(t)", "r_bound": 5}, constraints={"error": 0.1, "input": 1})
    assert "only the reference r = 0.1*sin(t), and no other within r_bound" in check(design).summary
    any_r = check(design.replace({"reference.r": None, "reference.r_bound": 0.1}))
    assert "any reference with |r| <= 0.1" in any_r.summary


def test_a_stated_P_is_said_to_narrow_the_barrier():
    controller = {"P": 4, "rate_sign": -1, "Kx_bound": 2, "Gamma": 0.001}
    summary = check(scalar(constraints={"error": 1, "input": 0.6}, controller=controller, initial={"x": [0.4]})).summary
    assert "is 0.5 times as wide as the envelope" in summary and "stays within 0.5 of the reference" in summary


def test_a_P_that_is_rescaled_is_said_to_be():
    result = check(scalar(constraints={"error": 1, "input": 2}, controller={"P": 0.25, "rate_sign": 0, "Kx_bound": 2}))
    assert "whose P is the stated one rescaled" in result.summary
    assert any(f.place == "controller.P" and "by 4" in f.message for f in result.findings)


def test_each_states_range_is_that_of_the_ellipsoid_and_holds_a_run():
    design = Design(
        {"A": [[0, 1], [2, 1]], "B": [[0], [1]], "state_scale": [2, 5], "state_names": ["angle", "rate"]},
        {"A": [[0, 1], [-1, -2]], "B": [[0], [1]], "r": "sin(t)"},
        constraints={"error": 0.2, "input": 20},
        controller={"Q": 1},
        initial={"x": [0.1, 0]},
    )
    result = check(design)
    angles = np.linspace(0, 2 * np.pi, 2000)
    rim = 0.2 * np.linalg.solve(np.linalg.cholesky(result.controller.P).T, [np.cos(angles), np.sin(angles)])
    trajectory = simulate(result.design).trajectory
    for i, (name, scale) in enumerate([("angle", 2), ("rate", 5)]):
        line = next(line for line in result.summary.splitlines() if line.startswith(f"  {name} "))
        assert 1 <= figure(line, "stays within ") / (scale * rim[i].max()) < 1.002
        widest = np.abs(trajectory.x_r[:, i]).max() + scale * rim[i].max()
        assert np.abs(trajectory.x[:, i]).max() < widest <= figure(line, "within ±") < 1.03 * widest


def test_no_figure_is_given_for_a_constraint_that_the_design_does_not_have():
    unlimited = check(scalar(constraints={"error": 1})).summary
    assert "may reach" not in unlimited and "The input is not limited" in unlimited
    assert "stays within" not in check(load("input-only-holds")).summary
    by_state = optimize(load("stable-by-hand", constraints__error=None, constraints__state=3), front=2).summary
    assert "State envelope" in by_state and "peak state" in by_state and "Error envelope" not in by_state


def test_a_sampled_loop_that_breaks_at_a_corner_leads_the_summary():
    result = check(load("sampled-breaks-at-a-corner"))
    first, second = result.summary.splitlines()[:2]
    assert result.verdict == "certified" and not result.sampled.held
    assert "sampled loop breaks: with a = 147.7881, the error constraint broke" in first and "[sampling]" in second
    assert simulate(result.design).held  # at the middle of the range


def test_a_sampled_loop_that_holds_says_which_corners_were_run():
    tables = {"constraints": {"error": 1, "input": 5}, "simulation": {"sample_time": 0.01, "duration": 2}}
    result = check(scalar(1, {"A": [["a"]]}, parameters={"a": [0.5, 1]}, controller={"P": 1}, **tables))
    assert "breaks" not in result.summary
    assert any("held too at 2 of the 2 corners" in finding.message for finding in result.findings)


def test_the_papers_line_is_explained_once_and_comes_last(tmp_path, capsys):
    load("scalar-by-hand").save(tmp_path / "d.toml")
    assert run(["check", str(tmp_path / "d.toml")]) == 0
    printed = capsys.readouterr().out
    assert printed.count("never certifies") == 1
    assert (
        printed.index("may reach")
        < printed.index("never certifies")
        < printed.index("Sharp")
        < printed.index("C1 fails")
    )


def test_a_shortage_names_the_actuator_in_its_own_units():
    """Holding x' = x + u at 5, with an error of 1, takes an input of 6."""
    plant = {"input_scale": [10], "input_names": ["valve"]}
    design = scalar({"r": 5, "x0": 5}, plant, constraints={"error": 1, "input": 0.55}, controller={"P": 1})
    message = check(design, witness=False).failure.message
    assert figure(message, "needs ") == pytest.approx(6, rel=1e-3) and "of valve, which has 5.5." in message


@pytest.mark.parametrize("condition", ["sharp", "repaired"])
def test_a_loop_that_cannot_keep_up_names_the_state(condition):
    """The envelope closes at a rate of 2, and the state that no input reaches at 1."""
    design = Design(
        {"A": [[-5, 0], [0, -1]], "B": [[1], [0]], "state_names": ["driven", "adrift"]},
        {"A": [[-5, 0], [0, -1]], "B": [[1], [0]], "r": 0},
        constraints={"error": "0.001 + exp(-2*t)"},
        controller={"P": 1},
    )
    failure = check(design, witness=False, condition=condition, remedies=False).failure
    assert "the error in adrift stays" in failure.message and not failure.remedies


def followed(design, remedy):
    """The design with a remedy carried out as a user would read it."""
    tables, number = design.to_dict(), r"([0-9.e+-]*[0-9])"
    if more := re.search(rf"(?:must then be|the input bound by) {number}", remedy):
        design = design.replace({"constraints.input": tables["constraints"]["input"] * float(more[1])})
    if found := re.match(rf"Multiply (\w+)\.(\w+) by {number}", remedy):
        old = tables[found[1]][found[2]]
        new = [f"{found[3]}*({entry})" for entry in old] if isinstance(old, list) else old * float(found[3])
        return design.replace({f"{found[1]}.{found[2]}": new})
    if found := re.match(rf"Slow (\S+) down to (\w+) = {number}", remedy):
        return design.replace({f"{found[1]}.{found[2]}": float(found[3])})
    if found := re.match(rf'(?:Set|Raise) (\S+) (?:=|to) (?:"(auto)"|{number})', remedy):
        return design.replace({found[1]: found[2] or float(found[3])})
    if found := re.match(r"Leave (\S+) out", remedy):
        return design.replace({found[1]: None})
    assert more, remedy
    return design


@pytest.mark.parametrize("name", ["gap-sign", "gap-disturbance", "gap-negative-alpha", "trap-classical-law"])
def test_each_remedy_that_is_printed_certifies(name):
    design = load(name)
    remedies = check(design, witness=False).failure.remedies
    assert len(remedies) > 1
    for remedy in remedies:
        assert check(followed(design, remedy), witness=False).verdict == "certified", remedy


def test_a_gain_bound_that_changes_nothing_is_not_advised():
    """The disturbance enters where no input does."""
    design = Design(
        {"A": [[-1, 0], [0, 1]], "B": [[0], [1]]},
        {"A": [[-1, 0], [0, -1]], "B": [[0], [1]], "r": 0},
        constraints={"error": 0.1},
        disturbance={"E": [[1], [0]], "bound": 1},
        controller={"Kx_bound": 3, "P": 1},
    )
    result = check(design, witness=False)
    assert "Kx_bound" not in result.summary
    assert 10 < figure(result.summary, "Multiply constraints.error by ") < 11.5
