"""What a report says, whatever its format."""

import base64
import hashlib
import re
from dataclasses import replace
from decimal import Decimal

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from reported import KINDS, NAME, design, result, shown, words, written

import verifier
from verifier.report import chart, numbers
from verifier.report.build import build
from verifier.report.content import runs
from verifier.report.content.matrices import matrix
from verifier.report.model import Matrices, Table
from verifier.report.plots.demand import demand
from verifier.report.plots.layout import SIZE, drawing
from verifier.results import Profile

CERTIFICATES = {"certified", "scaled", "classical", "no plant", "awkward", "recheck", "budget", "tighten", "relax"}


def number(text):
    return float(words(text).replace("−", "-"))


def blocks(report, kind, title=""):
    return [b for section in report.sections if title in section.title for b in section.blocks if isinstance(b, kind)]


def figure(report, title):
    return next(each for each in report.figures if each.title == title)


def marks(panel):
    return {words(mark.label): mark for mark in panel.marks}


@pytest.mark.parametrize("kind", KINDS)
def test_only_a_certificate_looks_like_one(kind, tmp_path):
    html = written(result(kind), tmp_path / "r.html")
    verdict = shown(re.search(r'<div class="verdict">.*?</div>', html)[0])
    signs = [
        '<body class="pass">' in html,
        verdict.startswith("Certified"),
        not re.search("Not a certificate|Not certified", verdict),
        "data:application/json" in html,
        "The controller to implement" in html,
    ]
    assert signs == [kind in CERTIFICATES] * len(signs)


def test_the_opening_gives_the_claim_its_scope_and_its_limits():
    checked = result("certified")
    opening, sharp = build(checked).opening, checked.conditions["sharp"]
    for phrase in ("k from 1.6 to 2.4", "every start within", "sin(0.5*t)", "Sampling", "Uncertainty in B", "to zero"):
        assert phrase in words(opening)
    assert 0.999 * sharp.margin < number(opening.facts[0].value) <= sharp.margin
    assert numbers.near(sharp.worst_time) in words(opening.facts[0].note)


def test_the_classical_law_claims_only_a_bounded_state():
    claim = words(build(result("classical")).opening.claim)
    assert "stays bounded" in claim and "tracking error" not in claim


def test_a_design_that_meets_only_the_papers_condition_is_told_so():
    opening = words(build(result("undecided")).opening)
    assert "which proves nothing" in opening and "Not established" in opening


@pytest.mark.parametrize("kind", ["certified", "budget"])
def test_the_download_is_the_certificate(kind, tmp_path):
    html, certificate = written(result(kind), tmp_path / "r.html"), result(kind).certificate
    content = base64.b64decode(re.search(r'base64,([^"]*)"', html)[1])
    assert content == certificate.text().encode()
    assert hashlib.sha256(content).hexdigest() in shown(html)


def test_a_recheck_shows_the_digest_of_the_file_that_it_read(tmp_path):
    path = tmp_path / "c.json"
    path.write_text(result("classical").certificate.text() + "\n\n")
    assert hashlib.sha256(path.read_bytes()).hexdigest() in words(build(verifier.recheck(path)).sections)


@given(st.floats(allow_nan=False, min_value=-1e300, max_value=1e300), st.integers(1, 8))
def test_needs_round_up_and_reserves_down(value, digits):
    low, high = (Decimal(f(value, digits).replace("−", "-")) for f in (numbers.down, numbers.up))
    assert low <= Decimal(repr(value)) <= high
    assert high - low <= abs(Decimal(repr(value))) * Decimal(10) ** (1 - digits) + Decimal("1e-320")
    assert number(numbers.exact(value)) == value


def test_values_are_marked_by_their_origin():
    def origins(kind):
        rows = blocks(build(result(kind)), Table, "The design")[0].rows
        return {words(row[1]): getattr(row[3], "word", row[3]) for row in rows}

    found = origins("certified")
    assert (found["constraints.input"], found["controller.P"], found["reference.x_bound"]) == (
        "stated",
        "chosen",
        "derived",
    )
    found = origins("budget")
    assert (found["constraints.input"], found["constraints.error"], found["controller.Q"]) == (
        "chosen",
        "stated",
        "stated",
    )


def test_the_printed_law_gives_the_simulated_input():
    """With the matrices as printed, and both states and inputs scaled."""
    checked = result("scaled")
    report, problem = build(checked), checked._problem
    printed = {
        each.symbol: np.array([[number(cell) for cell in cells] for _, cells in each.slices[0].rows])
        for each in blocks(report, Matrices, "controller")[0].entries
    }
    run, _ = runs.nominal_run(problem)
    S, U = np.array(problem.state_scale, dtype=float), np.array(problem.input_scale, dtype=float)
    assert np.einsum("kij,kj->ki", run.gain, run.x) + run.r @ printed["K_r"].T == pytest.approx(run.u, abs=1e-7)
    assert run.phi**2 - np.einsum("ki,ij,kj->k", run.e, printed["S^{-1}PS^{-1}"], run.e) == pytest.approx(
        run.h, abs=1e-8
    )
    assert printed["P"].tolist() == checked.controller.P
    B = np.array(problem.document["plant"]["B"])
    assert printed["G"] == pytest.approx((B * U).T @ printed["S^{-1}PS^{-1}"], rel=1e-6)

    limits = [number(row[1]) for row in blocks(report, Table, "controller")[0].rows]
    assert limits == pytest.approx([*(0.2 * S), *(2.3 * U)])


def test_the_top_of_the_stack_is_the_demand_even_with_a_credit():
    t = np.linspace(0, 1, 5)
    parts = {"reference": 2 + t, "envelope": t - 0.5, "disturbance": 0.25 + 0 * t}
    profile = Profile(t, 4 + 0 * t, sum(parts.values()), parts, {}, "sharp")
    drawn = marks(demand(result("certified")._problem, profile).panels[0])
    assert drawn["Disturbance"].y[:5] == pytest.approx(drawn["Total demand"].y)
    assert drawn["Credit: error across the envelope"].y.tolist() == [-0.5, -0.25, 0, 0, 0]


def test_the_barrier_is_drawn_where_it_is():
    checked = result("certified")
    edge = marks(figure(build(checked), "The barrier and the starts").panels[0])["Barrier at t = 0"]
    points = np.array([edge.x, edge.y])
    first = checked.design.to_dict()["constraints"]["error"]["initial"]
    assert np.einsum("ik,ij,jk->k", points, np.array(checked.controller.P), points) == pytest.approx(first**2)


def test_the_witness_is_plotted_past_its_failure():
    checked = result("refuted")
    panel = figure(build(checked), "The run that fails").panels[0]
    assert panel.rules[0][0] == checked.witness.time
    assert (marks(panel)[r"Error \|e\|"].y > marks(panel)[r"Error bound \phi_e"].y).any()


def test_a_runaway_at_the_start_is_plotted_for_long_enough_to_see():
    checked = verifier.check(design("gap-input-only"))
    state = marks(figure(build(checked), "The run that fails").panels[0])[r"State \|x\|"].y
    assert checked.witness.time == 0 and 2 < state.max() / state[0] < 10


def test_a_budget_is_plotted_between_its_floor_and_the_stated_bound():
    budget = result("budget")
    drawn = marks(figure(build(budget), "Before and after").panels[-1])
    heights = [drawn[name].y.max() for name in ("Below the floor", "The answer", "As stated")]
    assert heights == pytest.approx([budget.floor, budget.peak, 4.4])


def test_a_front_under_the_papers_condition_is_not_called_certified():
    found = result("optimize")
    drawn = marks(figure(build(found), "The trade-off").panels[0])
    assert drawn["Pairs that meet the paper's condition"].y.tolist() == [point.peak["input"] for point in found.front]


def test_a_sweep_is_mapped_cell_by_cell():
    drawn = marks(figure(build(result("sweep 2")), "The certified region").panels[0])["Certified"]
    assert set(zip(drawn.x, drawn.y, strict=True)) == {(1, 0), (2, 0), (2, 1)}
    summary = marks(figure(build(result("sweep 3")), "The certified region").panels[0])
    starts = [np.nanmin(summary[f"{share} certified"].x) for share in ("None", "Some", "All")]
    assert starts == [-0.5, 1.5, 6.5]


def test_a_design_that_cannot_be_simulated_has_no_run():
    report = build(result("no plant"))
    assert "No run is shown" in words(report.sections)
    assert "Tracking" not in [each.title for each in report.figures]


def test_a_long_run_is_cut_by_work_and_says_so(monkeypatch):
    monkeypatch.setattr(runs, "_MOST_WORK", 1e4)
    problem = replace(result("certified")._problem, duration=10**4)
    (first, said), (second, _) = runs.nominal_run(problem), runs.nominal_run(problem)
    assert first.t[-1] == second.t[-1] < 10**4
    assert "It is shown up to" in words(said)


def test_sampling_is_shown_and_marked_as_not_covered():
    report = build(verifier.check(design("scalar-by-hand", simulation__sample_time=0.01)))
    assert "although this design states them" in words(report.opening)
    assert "No certificate covers" in words(figure(report, "With sampling and noise").caption)


@pytest.mark.parametrize("symmetric", [False, True])
def test_a_large_matrix_keeps_every_entry(symmetric):
    full = np.random.default_rng(0).normal(size=(50, 50)) * (np.arange(50) % 3 > 0)[:, None]
    full = np.triu(full) if symmetric else full
    back = np.zeros_like(full)
    for piece in matrix("A", full.tolist(), symmetric=symmetric).slices:
        for row, cells in piece.rows:
            back[row - 1, np.array(piece.columns) - 1] = [number(cell or "0") for cell in cells]
    assert (back == full).all()


def test_thinning_a_curve_keeps_a_narrow_peak():
    t = np.linspace(0, 1, 200_001)
    y = 0.3 + 0.2 * np.random.default_rng(0).random(t.size)
    y[77_777] = 1
    panel = chart.Panel(chart.over_time(t), chart.Axis("y", (0, 1)), (chart.line(t, y, chart.SIGNAL),))
    (path,) = drawing(panel).shapes[0].paths
    assert len(path) < 1300 and max(y for _, y in path) == SIZE


@pytest.mark.parametrize(
    "values", [[0, 0], [5, 5], [np.nan, np.inf], [-1e308, 1e308], [1e-300, 2e-300], [1, 1 + 1e-14]]
)
def test_extreme_data_stay_within_reach_of_the_frame(values):
    drawn = drawing(chart.Panel(chart.Axis("x"), chart.Axis("y"), (chart.line([0, 1], values, chart.SIGNAL),)))
    assert len(drawn.y_ticks) >= 2 and all(0 <= at <= SIZE for at, _ in drawn.y_ticks)
    assert all(0 <= y <= SIZE for shape in drawn.shapes for path in shape.paths for _, y in path)


@pytest.mark.parametrize("kind", KINDS)
def test_a_notebook_shows_a_small_table(kind):
    html = result(kind)._repr_html_()
    assert html.lstrip().startswith("<table") and len(html) < 12_000 and "<style" not in html and "<b>" not in html
    assert build(result(kind), opening_only=True).opening.verdict in shown(html)


@pytest.mark.filterwarnings("ignore:Glyph")
@pytest.mark.parametrize("kind", ["certified", "sweep 2"])
def test_a_result_plots_itself(kind):
    drawn = result(kind).plot()
    assert len(drawn.axes) == sum(len(each.panels) for each in build(result(kind)).figures)
    assert all(axes.get_xlabel() and axes.get_ylabel() for axes in drawn.axes)
    assert NAME[:9] in drawn.get_suptitle()
    assert drawn._repr_png_().startswith(b"\x89PNG")


def test_nothing_to_plot_is_an_error():
    with pytest.raises(verifier.VerifierError, match="nothing to plot"):
        result("unreadable").plot()


def test_a_number_for_P_is_shown_as_that_multiple_of_the_identity(tmp_path):
    plant, model = {"A": "eye(2)", "B": "eye(2)"}, {"A": "-eye(2)", "B": "eye(2)", "r": [0, 0]}
    checked = verifier.check(verifier.Design(plant, model, constraints={"error": 1}, controller={"P": 2.75}))
    checked.report(tmp_path / "r.tex")
    assert re.search(r"2\.75\W+0\W+0\W+2\.75", (tmp_path / "r.tex").read_text())
