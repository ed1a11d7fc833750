"""The reports of a guarded design: their tables and plots agree with the result, and their controller can be built."""

import re
from dataclasses import fields, replace
from functools import cache

import numpy as np
import pytest
from reported import NAME, compiled, design, shown, words, written

import verifier
from verifier.report import chart
from verifier.report.build import build
from verifier.report.formats import html, latex
from verifier.report.model import Matrices, Table
from verifier.report.plots.layout import SIZE, drawing
from verifier.results import FrontPoint, Margin, MarginResult, SearchResult

# Every part of a guarded design at once, on a plant small enough to be certified quickly.
WHOLE = {
    "parameters": {"a": [0.4, 0.6]},
    "plant": {"A": [["a"]], "B": [[2]], "effectiveness": [0.8, 1], "state_scale": [4], "input_scale": [0.5]}
    | {"state_names": ["level"], "input_names": [NAME]},
    "actuators": {"low": -3, "high": "2 + exp(-t)", "rate": 12, "lag": 0.05},
    "outputs": {"level": {"low": -2, "high": 2.5, "error": 1.5}},
    "sampling": {"period": 0.05, "delay": 1, "noise": 0.002},
    "reference": {"A": -1, "B": 1, "r": "1 - exp(-t)"},
    "initial": {"within": 0.1},
    "simulation": {"duration": 5},
}


@cache
def checked():
    return verifier.check(verifier.Design.from_dict(WHOLE))


@cache
def report():
    return build(checked())


def numbers(text):
    found = [float(each) for each in re.findall(r"-?\d[\d.]*(?:e-?\d+)?", words(text).replace("−", "-").rstrip("."))]
    return [-found[0], found[0]] if words(text).startswith("±") else found


def blocks(built, kind, title):
    return [b for section in built.sections if title in section.title for b in section.blocks if isinstance(b, kind)]


def panels(built):
    return {words(panel.y.label): panel for figure in built.figures for panel in figure.panels}


def test_the_first_page_gives_each_limit_beside_its_proved_range():
    rows = {words(row[0]): row for row in report().opening.tables[0].rows}
    assert list(rows) == [NAME[:60] + "…", f"Rate of {NAME[:60]}…", "level", "Error of level"]
    assert numbers(rows["level"][2]) == [-2, 2.5]
    for entry, row in zip(checked().limits, (rows[NAME[:60] + "…"], rows["level"]), strict=True):
        (low, high), (least, most) = numbers(row[3]), entry["reaches"]
        assert (low, high) == pytest.approx((least, most), rel=2e-3) and low <= least + 1e-5 and high >= most - 1e-5
    for phrase in ("a from 0.4 to 0.6", "80 to 100 %", "within 0.1", "exactly 1 sample", "first-order lag"):
        assert phrase in words(report().opening)


def test_each_run_is_drawn_inside_its_band_and_the_band_inside_its_limits():
    for name in (NAME[:60] + "…", "level", "Error of level"):
        panel = panels(report())[name]
        (band,) = [mark for mark in panel.marks if mark.kind == "area"]
        half = band.x.size // 2
        t, high, low = band.x[:half:2], band.y[:half:2], band.y[::-1][:half:2]
        limits = [mark for mark in panel.marks if mark.style == chart.LIMIT]
        runs = [mark for mark in panel.marks if mark.style.width < 1 and mark.kind == "line"]
        assert (len(limits), len(runs)) == (2, 4)
        assert limits[0].y.min() - 1e-6 <= low.min() < high.max() <= limits[1].y.max() + 1e-6
        for run in runs:
            cells = [np.clip(np.searchsorted(t, run.x + nudge) - 1, 0, None) for nudge in (-1e-9, 1e-9)]
            assert (low[cells].min(axis=0) <= run.y).all() and (run.y <= high[cells].max(axis=0)).all()


def test_a_band_with_many_steps_keeps_its_far_corners():
    t = np.r_[np.linspace(0, 5, 3000), 5, 10]
    high = np.r_[1 + 0.5 * (np.arange(3000) % 2), 2, 2]
    axes = chart.Axis("", (0, 10)), chart.Axis("", (-2, 2))
    (shape,) = drawing(chart.Panel(*axes, (chart.band(t, -high, high, chart.PALE_BLUE),))).shapes
    assert {(SIZE, 0), (SIZE, SIZE), (SIZE // 2, 0), (SIZE // 2, SIZE)} <= set(shape.paths[0])


def test_the_controller_can_be_built_from_the_report_alone():
    """The steps of the report, with its printed numbers, give the product's commands: passed, corrected and backup."""
    title = "The controller to implement"
    printed = {
        each.symbol: np.array([[numbers(cell)[0] for cell in cells] for _, cells in each.slices[0].rows])
        for block in blocks(report(), Matrices, title)
        for each in block.entries
    }
    text = words([section for section in report().sections if section.title == title])
    gamma, kappa, kappa_r, Gamma_r = (
        numbers(re.search(rf"\\{name} = (\S+?)[,.]? ", text)[1])[0] for name in ("gamma", "kappa", "kappa_r", "Gamma_r")
    )
    phi = numbers(re.search(r"\\phi is (\S+?)\. ", text)[1])[0]
    dead = numbers(re.search(r"past it, by: (\S+?)\. ", text)[1])[0]
    one = {symbol: M.item() for symbol, M in printed.items() if M.size == 1}
    K, Kr, T, S, U = one[r"\hat{K}(0)"], one[r"\hat{K}_r(0)"], 0.05, 4, 0.5
    controller, random, outcomes = verifier.Controller(checked().design), np.random.default_rng(0), set()
    x = x_r = a = last = 0.0
    for k in range(120):
        r, y = 1 - np.exp(-k * T), x
        f = one["K_0"] * (one[r"\bar{\Phi}"] * x_r + one[r"\bar{\Psi}"] * r) + one["L_0"] * r
        low, high = max(-3, last - 12 * T), min(2 + np.exp(-(k + 2) * T), last + 12 * T)
        view = np.array([y - x_r, a - f, last - f])
        b = np.clip(f + (printed["F"] @ view).item(), low, high)
        own = None if k < 30 else 3.0 * (-1) ** (k // 45) + random.normal()
        if own is None:
            e = np.sign(y - x_r) * max(abs(y - x_r) / S - dead, 0)
            h = max(phi**2 - one["P"] * e**2, 0.01 * phi**2)
            g = T * one["B_0"] * one["P"] * e / (h + kappa * (y / S) ** 2 + kappa_r * r**2)
            K, Kr = K - one[r"\Gamma"] * g * y / S, Kr - Gamma_r * g * r
        c = np.clip(U * (K * y / S + Kr * r) if own is None else own, low, high)
        segment = np.linspace(c, b, 20001)
        zeta = np.vstack([np.tile(view[:, None], segment.size), segment - f])
        safe = np.flatnonzero((zeta * np.linalg.solve(printed["X_0"], zeta)).sum(axis=0) <= (gamma * phi) ** 2)
        outcomes.add("backup" if not safe.size else "corrected" if safe[0] else "passed")
        u = controller.step(k * T, [y], [r], T, command=None if own is None else [own]).item()
        assert u == pytest.approx(segment[safe[0]] if safe.size else b, abs=1e-7 if own is None else 1e-4)
        x, x_r = x + T * (0.5 * x + 1.8 * a), one[r"\Phi"] * x_r + one[r"\Psi"] * r
        a, last = a + (1 - np.exp(-T / 0.05)) * (last - a), u
    assert outcomes >= {"passed", "corrected"}


def test_it_compiles_with_nothing_in_the_margin(tmp_path):
    (tmp_path / "r.tex").write_text(latex.render(report(), None), encoding="utf-8")
    assert not re.findall(r"^(?:Overfull|Missing character).*", compiled(tmp_path / "r.tex"), flags=re.M)
    assert "<b>" not in html.render(report(), None)


def test_a_certificate_proved_again_makes_the_same_claim():
    again = verifier.recheck(checked().certificate)
    assert build(again, opening_only=True).opening.tables == report().opening.tables
    assert "Error of level" in again._repr_html_()


def test_a_simulation_shows_what_broke_and_when_the_guard_acted():
    run = verifier.simulate(checked().design.replace({"simulation.A": [[9]]}))
    built = build(run)
    assert built.opening.verdict == "Failed in simulation"
    broken = [words(row[0]) for row in built.opening.tables[0].rows if "broke" in words(row[3])]
    assert broken == [limit.subject for limit in run.limits if limit.broken_at is not None] != []
    assert np.nanmin(panels(built)["Commands that were changed"].marks[0].x) == run.acted[0, 0]


@cache
def refuted():
    return verifier.check(checked().design.replace({"parameters.a": [0.4, 9]}))


@pytest.mark.parametrize("witness", [True, False])
def test_a_design_that_is_not_certified_has_no_band_and_no_certificate(witness, tmp_path):
    found = refuted() if witness else replace(refuted(), verdict="undecided", witness=None)
    page = written(found, tmp_path / "r.html")
    assert '<body class="pass">' not in page and "Not established" in shown(page)
    assert not re.search("Proved to stay|data:application/json|The controller to implement", page)
    assert ("The witness" in page) == witness


def test_the_papers_condition_is_given_where_it_applies():
    assert "does not apply" in words(report().sections[-1])
    built = build(found := verifier.check(design("hardware/scalar", simulation__duration=1)))
    rows = {words(row[0]): row[1] for row in blocks(built, Table, "The paper's condition")[0].rows}
    assert numbers(rows["Least margin"])[0] == pytest.approx(found.conditions["paper"].margin, rel=2e-3)
    assert "The derivation for this design" in [section.title for section in built.sections]


def test_a_budget_sets_its_answer_beside_the_stated_limits():
    found = verifier.budget(design("hardware/scalar", simulation__duration=1))
    built = build(found)
    ((_, before, after),) = blocks(built, Table, "The answer")[0].rows
    assert built.opening.verdict == "Certified as changed"
    assert (numbers(before), numbers(after)) == ([-1, 1], [-found.scale, found.scale])


def test_margins_stand_beside_the_stated_values():
    details = {
        "period": Margin(0.05, 0.12, 0.125, "refused", False, "Not at 0.125."),
        "delay": Margin(1, 12, None, "range", False, ""),
        "effectiveness": Margin(0.8, None, 1, "none", False, ""),
        "disturbance": Margin(None, None, None, "inapplicable", False, "There is none."),
    }
    slower = checked().design.replace({"sampling.period": 0.12})
    found = MarginResult("x", (), "", False, details, {"period": slower}, {}, checked()._problem)
    built = build(found)
    assert [list(map(words, row[1:])) for row in built.opening.tables[0].rows] == [
        ["0.05", "0.12", "0.125"],
        ["1 sample", "12 samples; none further was tried", "–"],
        ["80\xa0%", "none found", "100\xa0%"],
        ["–", "does not apply", "–"],
    ]
    assert built.opening.tone == "open" and not built.downloads and "sampling.period = 0.12" in words(built.sections[0])
    whole = build(replace(found, certified=True, _check=checked))
    assert whole.opening.tone == "pass" and whole.downloads[0].content == checked().certificate.text()


def test_a_move_is_claimed_of_the_reference_and_the_plant_only_near_it():
    move = {"track": ["level"], "setpoint": [1.0], "settle_time": 4.5, "floor": 0.5, "binding": None}
    built = build(replace(checked(), reference=move))
    near = re.search(r"from t = 4.5 on. The plant keeps level within (\S+) of the reference", words(built.opening))
    assert float(near[1]) == pytest.approx(checked().limits[1]["error_reaches"], rel=2e-3)
    command = panels(built)["Command r_{1}"].marks[0]
    assert command.y == pytest.approx(1 - np.exp(-command.x))


def test_derive_takes_a_sampled_design_as_continuous_or_says_why_not():
    assert verifier.derive(design("hardware/scalar")).findings[0].code == "continuous"
    with pytest.raises(verifier.VerifierError, match="it needs B to be known"):
        verifier.derive(checked().design)


def test_a_front_is_drawn_against_the_settling_time_where_it_has_one():
    found = verifier.relax(checked().design)
    assert build(found, opening_only=True).opening.verdict == "Certified"
    points = [FrontPoint(None, None, None, {"input": u}, {}, {}, settle_time=t) for t, u in ((2, 9), (5, 3))]
    shared = {item.name: getattr(found, item.name) for item in fields(SearchResult)}
    panel = panels(build(verifier.OptimizeResult(**shared, weights={}, front=tuple(points))))[
        "Widest limit of an actuator"
    ]
    assert (panel.x.label, panel.marks[1].x.tolist(), panel.marks[1].y.tolist()) == ("Settling time", [2, 5], [9, 3])
