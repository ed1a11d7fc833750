"""A linear program with far more rules than unknowns. Each rule is posed only once it is violated."""

from __future__ import annotations

import highspy
import numpy as np

from verifier.signals.floats import Array

_AT_ONCE = 120  # rules, spread over those that are violated
_PASSES = 60
_VIOLATED = -1e-4  # the rules are scaled to about 1, and what they feed is only a proposal


def least(cost: Array, rules: Array, equations: Array, widest: float) -> Array | None:
    """The x, ending in 1, of least cost with rules x >= 0 and equations x = 0. None if there is none.

    HiGHS is called directly so that each pass starts from the last one's basis.
    """
    solver, count = highspy.Highs(), len(cost) - 1
    solver.silent()
    solver.setOptionValue("presolve", "off")
    solver.setOptionValue("threads", 1)
    solver.addVars(count, np.full(count, -widest), np.full(count, widest))
    solver.changeColsCost(count, np.arange(count, dtype=np.int32), cost[:-1])

    def add(rows: Array, above: float) -> None:
        row, column = np.nonzero(rows[:, :-1])
        starts = np.searchsorted(row, np.arange(len(rows))).astype(np.int32)
        ends = (-rows[:, -1], above - rows[:, -1])
        solver.addRows(len(rows), *ends, len(row), starts, column.astype(np.int32), rows[row, column])

    if not (np.isfinite(rules).all() and np.isfinite(equations).all()):
        return None
    add(equations, 0.0)
    waiting, new = np.ones(len(rules), bool), np.unique(np.linspace(0, len(rules) - 1, _AT_ONCE).astype(int))
    for _ in range(_PASSES):
        add(rules[new], highspy.kHighsInf)
        waiting[new] = False
        solver.run()
        if solver.getModelStatus() != highspy.HighsModelStatus.kOptimal:
            return None
        x = np.append(solver.getSolution().col_value, 1)
        gaps = rules @ x
        violated = np.flatnonzero(waiting & (gaps < _VIOLATED))
        if not len(violated):
            return x
        new = np.array([run[gaps[run].argmin()] for run in np.array_split(violated, min(len(violated), _AT_ONCE))])
    return None
