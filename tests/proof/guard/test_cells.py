"""Cells of samples, against a direct look at each sample."""

from fractions import Fraction

import numpy as np
import pytest
from guard_proofs import cell_of, inside

from verifier.proof.guard import cells as module
from verifier.proof.guard.cells import Cells
from verifier.signals.envelopes import envelope
from verifier.signals.floats import sample

TABLE = {"kind": "table", "t": [0, 0.3, 0.37, 2, 90], "value": [1, 3, -2, 0.5, 4]}


@pytest.mark.parametrize("horizon", [1, 2, 7, 1000, 123_457])
def test_the_cells_start_at_0_and_one_of_them_at_the_horizon(horizon):
    cells = Cells(Fraction(1, 10), horizon)
    assert cells.first[0] == 0 and cells.first[cells.head] == horizon and (np.diff(cells.first) >= 1).all()


def test_a_slab_touches_just_the_cells_of_its_samples():
    cells, random = Cells(Fraction(1, 10), 5000), np.random.default_rng(1)
    owner = cell_of(cells, 9001)
    edges = [(int(a) + i, int(b) + j) for a, b in [cells.first[[200, 230]]] for i in (-1, 0, 1) for j in (-1, 0, 1)]
    for start, end in [*edges, (0, 1), *np.sort(random.choice(9000, (30, 2), replace=False)).tolist()]:
        assert cells.touching(start, end) == slice(owner[start], owner[end - 1] + 1)
    assert cells.touching(5000, None) == slice(cells.head, len(cells))
    assert cells.touching(2**52, 2**52 + 1) == slice(len(cells) - 1, len(cells))


@pytest.mark.parametrize("later", [0, 3])
@pytest.mark.parametrize("spec", ["sin(3*t)", "t/(1 + t)", "2 - step(t - 0.73) + step(t - 0.76)", "pi", TABLE], ids=str)
def test_a_function_stays_in_its_range_on_each_cell_and_at_both_ends(spec, later):
    cells, expr = Cells(Fraction(1, 10), 30), envelope(spec).expr
    t = (np.arange(1200)[:, None] + later + np.linspace(0, 1, 11)) / 10
    found = cells.over(expr, later)
    assert inside(sample(expr, t), found[cell_of(cells, 1200), None])
    assert found.magnitude.max() < 15


def test_both_values_count_where_a_jump_falls_on_a_sample():
    for text in ("step(t - 0.3)", "step(0.3 - t)"):
        found = Cells(Fraction(1, 10), 30).over(envelope(text).expr)
        assert (found.hi - found.lo > 0.9)[:6].tolist() == [False, False, True, True, False, False]


def test_the_last_cell_has_no_end():
    cells = Cells(Fraction(1, 10), 30)
    found = cells.over(envelope("step(t - 1e30) - step(t - 1e40)*3").expr)
    assert found.lo[-1] <= -2 and found.hi[-1] >= 1 and found.magnitude[:-1].max() < 1e-9
    assert cells.over(envelope("t").expr).hi[-1] == np.inf


def test_the_last_cell_starts_no_later_than_its_first_sample(monkeypatch):
    cells, starts, tail = Cells(Fraction(1, 10), 30), [], module.tail
    monkeypatch.setattr(module, "tail", lambda expr, start: starts.append(start) or tail(expr, start))
    cells.over(envelope("t").expr)
    assert Fraction(starts[0]) <= Fraction(cells.first[-1]) / 10
