"""The guard's part of the tables in scope.py, which says what each one means."""

SCOPE: dict[str, dict[str, str]] = {
    "proof.guard.theorem": {
        "step": "prove controller slabs tube_of read _positive _holds _sum_with _initial_input _backup _flow _fits",
        "conjunct": "",
        "skip": "prove tube_of read _spread _initial_input _backup _flow _fits",
        "strict": "",
        "term": "",
        "side": "_initial_input",
        "extreme": "",
    },
    "proof.guard.layout": {"term": "__init__ flow", "skip": "flow"},
    "proof.guard.corners": {"step": "", "skip": "", "side": ""},
    "proof.guard.loop": {
        "step": "",
        "conjunct": "",
        "skip": "",
        "strict": "_multiple",
        "term": "",
        "side": "",
        "extreme": "",
    },
    "proof.guard.sources": {"step": "", "skip": "", "strict": "", "term": "", "side": "", "entry": "", "extreme": ""},
    "proof.guard.rooms": {"check": "", "skip": "", "term": "", "side": "", "extreme": ""},
    "proof.guard.cells": {"term": "over", "side": "over", "extreme": ""},
    "proof.guard.held": {"conjunct": "", "skip": "", "term": "", "side": "", "extreme": ""},
    "proof.guard.discrete": {"term": "", "side": "run", "skip": ""},
    "proof.guard.lasting": {"term": "", "skip": "remainder __init__ _ellipse spread", "side": "_ball"},
    "proof.guard.unknown": {"term": "", "skip": "", "side": "sizes reach"},
}

CHOSEN: tuple[tuple[str, str, str], ...] = tuple(
    (f"proof.guard.{module}", old, new)
    for module, pairs in {
        "theorem": [
            ("0 <= guard.gamma <= 1", "0 <= guard.gamma"),
            ("q(1 - guard.gamma) ** 2", "q(1 - guard.gamma)"),
            ("total * used", "total"),
            ("V / (1 - used)", "V"),
            ("W * W.transpose() / p", "W * W.transpose()"),
            ("sum(shares)", "1"),
            ("tube[-1][1][-1]", "tube[0][1][-1]"),
            ("tube[-1][1][-1]", "tube[-1][1][0]"),
            ("coefficients[-1]", "coefficients[0]"),
            ("slab.loop.problem.input is not None and m > 1", "False"),
            ("rate / 2", "rate / 4"),
            ("q(loop.R) ** 2", "q(loop.R) ** 3"),
            ("loop.hardware.delay + 1", "loop.hardware.delay"),
            ("u * scale", "u"),
            ("room.on_commands", "room.key == 'rate'"),
        ],
        "layout": [("hardware.remembered", "hardware.delay"), ("actuator.lag", "False")],
        "corners": [("stated / weakest", "stated"), ("B * diagonal([q(share) for share in shares])", "B")],
        "loop": [
            ("free or len(rows) == 1", "True"),
            ("(_key(K)[j], _key(L)[j])", "_key(K)[j]"),
            ("(_key(K)[j], _key(L)[j])", "_key(L)[j]"),
            ("(_key(K), _key(L))", "_key(K)"),
            ("(_key(K), _key(L))", "_key(L)"),
            ("0 <= sigma <= 1", "sigma <= 1"),
            ("0 <= sigma <= 1", "0 <= sigma"),
            ("problem.r_bound or Fraction(0)", "Fraction(0)"),
            ("len(self._signals) == 1", "True"),
            ("K / c", "K"),
            ("L / c", "L"),
            ("identity(n) * q(self.sigma * self.loop.R) / s", "identity(n) * q(self.sigma * self.loop.R)"),
            ("1 / _UNEVEN < ratio < _UNEVEN", "0 < ratio"),
        ],
        "sources": [
            ("layout.S / q(phi)", "layout.S"),
            ("self.end * period", "(self.end - 1) * period"),
            ("self.start * period", "(self.start + 1) * period"),
            ("layout.view == layout.n", "not layout.hardware.delay"),
            ("bounds.d_bar(problem) / self.loop.phi", "bounds.d_bar(problem)"),
            ("shape.inv()", "identity(shape.nrows())"),
            ("loop.corners[index]", "loop.corners[0]"),
            ("unit * size", "size"),
        ],
        "rooms": [
            ("slab.loop.hardware.delay if self.on_commands else 0", "0"),
            ("slab.loop.hardware.delay if self.on_commands else 0", "slab.loop.hardware.delay"),
            ("self.key == 'input'", "False"),
            ("-self.limit / slab.loop.phi", "-self.limit"),
            ("actuator.rate * loop.period / scale", "actuator.rate / scale"),
            ("actuator.rate * loop.period / scale", "actuator.rate * loop.period"),
            ("actuator.high.expr / scale", "actuator.high.expr"),
            ("-actuator.low.expr / scale", "-actuator.low.expr"),
        ],
        "cells": [("'left'", "'right'"), ("'right'", "'left'"), ("times.hi[1:]", "times.lo[1:]")],
        "held": [
            ("np.isfinite(chunk)", "True"),
            ("self.command.signals is None", "False"),
            ("self.model.hull", "self.model.hull[:1]"),
            ("now @ self.model.bend", "None"),
            ("errors[-1]", "0.0"),
            ("self._most(off[:-1])", "0 * self._most(off[:-1])"),
            ("self._most(off[1:])", "0 * self._most(off[1:])"),
            ("drift.hi", "0 * drift.hi"),
            ("float(Interval.of(horizon * model.period).lo)", "float((horizon + 1) * model.period)"),
        ],
        "discrete": [("A ** 3 * width ** 4 / 384", "A ** 3 * width ** 4 / 3840"), ("factor * factor", "factor ** 3")],
        "lasting": [
            ("('step', 'square')", "('step',)"),
            ("('step', 'square')", "('square',)"),
            ("(cosine, -sine)", "(cosine, sine)"),
            ("-_ball(b)", "_ball(b)"),
            ("c * z", "c"),
            ("horizon * model.period", "(horizon + 1) * model.period"),
            ("Interval(4) * b ** 2", "b ** 2"),
        ],
        "unknown": [("last / (Interval(1) - model.shrink)", "last"), ("self.size == 0", "True")],
    }.items()
    for old, new in pairs
)

EQUIVALENT = {
    f"guard.{name}": reason
    for reason, names in {
        "only its shape is used": [
            "held._samples: times.lo -> *",
            "held._of_sample: M.lo -> *",
            "held.ranges: M.lo -> *",
            "held.lengths: M.lo -> *",
            "held._head: M.lo -> *",
            "held._error: M.lo -> *",
            "unknown.sizes: C.lo -> *",
            "unknown.reach: M.lo -> *",
            "unknown.reach: self._steady.lo -> *",
        ],
        "the quotient is then negative too": ["rooms.left: (spare >= 0).all -> *"],
        "the first is compared with itself": [
            "loop.scalable: columns -> list(columns)[1:]",
            "loop.length: self.loop.corners -> list(self.loop.corners)[1:]",
        ],
        "each tangent gives a bound, and fewer only give a looser one": ["loop._with_ball: np.sqrt(ratio * _RATIOS) *"],
        "the last node is a leaf, and so no jump": ["lasting.remainder: nodes(*rest) -> list(nodes(*rest))[:-1]"],
        "the radius is a norm over as many rows, whose squares are rounded up by more than can underflow": [
            "held.lengths: Interval(squares) * Interval(1 + (M.lo.shape[...terval(2.0 ** (-1000)) -> Interval(sq*"
        ],
        "its two ends are the same": ["held.first: self._slack.hi -> *"],
        "it only changes a guess, whose error is bounded afterwards": [
            "held.__init__: np.abs(r.mid).max -> *",
            "lasting.parts_of: constants[i] += *",
            "lasting.parts_of: settled(signal, FOREVER) - *",
        ],
        "the first is X0, or the last of the piece before": ["theorem.tube_of: coefficients -> list(coefficients)[1:]"],
    }.items()
    for name in names
}
