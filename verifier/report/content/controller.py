"""The controller in the design's own units, and the limit that it holds each signal to."""

from collections.abc import Iterator

import numpy as np

from verifier.design.model import Problem
from verifier.rational import floats, rounded
from verifier.report.content.design import described, stated_value
from verifier.report.content.matrices import matrix
from verifier.report.model import Block, Heading, Matrices, Matrix, Paragraph, Section, Table, formulas, section
from verifier.report.names import is_scaled, named
from verifier.report.numbers import NONE, near, up
from verifier.report.text import Text, Words, joined, listed, math, say
from verifier.results import CheckResult
from verifier.signals.floats import Array, sample
from verifier.signals.tree import Expr
from verifier.simulation.horizon import duration

_DIGITS = 10
_SMALL = 12


def _law(problem: Problem) -> tuple[str, ...]:
    S, U = (r"S^{-1}", r"U^{-1}") if is_scaled(problem) else ("", "")
    command = rf"{'U' * bool(U)}\hat{{K}}{S}x + K_r r"
    lines = [r"\dot{x}_r = A_r x_r + B_r r", "e = x - x_r"]
    if not problem.classical:
        lines.append(rf"h = \phi^2 - e^\top {S}P{S} e")
        if problem.rate_sign:
            command += rf" {'+' if problem.rate_sign > 0 else '-'} (\dot{{\phi}}/\phi)\,Fe"
    state = rf"({S}x)^\top" if S else r"x^\top"
    return (
        *lines,
        f"v = {command}",
        "u = v" if problem.input is None else rf"u = v\,\min(1,\ \phi_u/\|{U}v\|)",
        rf"\dot{{\hat{{K}}}} = \operatorname{{Proj}}(-\Gamma\,Ge\,{state}{'' if problem.classical else '/h'})",
    )


def _short(rows: Array) -> list[list[float]]:
    return [[rounded(number, _DIGITS) for number in row] for row in rows.tolist()]


def _matrices(problem: Problem) -> Iterator[Matrix]:
    assert problem.P is not None
    S, U = np.array(problem.state_scale, dtype=float), np.array(problem.input_scale, dtype=float)[:, None]
    P, note = floats(problem.P), f"to {_DIGITS} digits"
    stated = stated_value(problem, "controller.P")
    if stated is not None and not isinstance(stated, list):
        stated = [[stated if i == j else 0 for j in range(problem.n)] for i in range(problem.n)]
    yield matrix("P", stated or P.tolist(), "exact", symmetric=True)
    if is_scaled(problem) and problem.n <= _SMALL and not problem.classical:
        yield matrix("S^{-1}PS^{-1}", _short(P / np.outer(S, S)), note, symmetric=True)
    gains = {"K_r": U * floats(problem.Kr), "G": floats(problem.B.transpose() * problem.P) / S}
    if problem.rate_sign and not problem.classical:
        gains["F"] = U * floats(problem.B_plus) / S
    for symbol, gain in gains.items():
        tall = gain.shape[1] > _SMALL
        yield matrix(symbol + r"^\top" * tall, _short(gain.T if tall else gain), note)


def _settings(problem: Problem) -> Text:
    Gamma = stated_value(problem, "controller.Gamma")
    settings = [
        say(r"$\Gamma$ is as stated") if isinstance(Gamma, list) else say(r"$\Gamma$ = @", described(Gamma or 1))
    ]
    if problem.barrier is not None:
        settings.append(say(r"$\phi$ is @", described(problem.barrier.spec)))
    elif not problem.classical:
        settings.append(say(r"$\phi = \phi_e$" if problem.state is None else r"$\phi = \phi_x - X_r$"))
    scales = "$S$ and $U$ are the diagonal matrices of the state and input scales. " * is_scaled(problem)
    return say(
        r"Here @. "
        + scales
        + r"Proj keeps the @ norm of $\hat{K}$ within @: it projects onto the tangent cone of that ball, in the metric "
        r"$\operatorname{tr}(M^\top \Gamma^{-1} M)$. Clipping or rescaling the gain does the same only if $\Gamma$ "
        "is a multiple of the identity.",
        listed(settings),
        "Frobenius" if problem.projection == "frobenius" else "spectral",
        described(stated_value(problem, "controller.Kx_bound")),
    )


def _origin_of_gains(problem: Problem) -> Text:
    gains = [r"K_r = B^{+}B_r", r"G = B^\top P", *["F = B^{+}"] * bool(problem.rate_sign and not problem.classical)]
    scaled = ", formed in scaled units and converted to the design's" * is_scaled(problem)
    return say("The proof takes the exact values of @@.", listed(map(math, gains)), scaled)


def _limit(signal: Words, factor: float, envelope: Expr, symbol: str, end: float) -> tuple[Words, ...]:
    """A row of the table. A product is first rid of its last bits, so that 0.2 x 3 does not round up to 0.6001."""
    first, last = (up(rounded(factor * at, 13)) if np.isfinite(at) else NONE for at in sample(envelope, [0, end]))
    shown = say(rf"$@\,{symbol}(t)$", up(factor)) if factor != 1 else math(f"{symbol}(t)")
    return signal, shown if envelope.variables else first, first, last


def _limits(problem: Problem) -> Iterator[Block]:
    assert problem.P is not None
    end, rows = duration(problem), []
    constraint, reach = problem.state or problem.error, np.sqrt(np.diag(floats(problem.P.inv())))
    if constraint is not None and problem.phi is not None:
        letter = "e" if problem.state is None else "x"
        for i, scale in enumerate(map(float, problem.state_scale)):
            inner = _limit("e", scale * reach[i], problem.phi, r"\phi", end)[1]
            signal = say(f"$|{letter}_{{@}}|$@", str(i + 1), named(problem, "state", i))
            row = _limit(signal, scale, constraint.expr, rf"\phi_{letter}", end)
            rows.append((*row, say("$|e_{@}|$ < @", str(i + 1), inner)))
    if problem.input is not None:
        for j, scale in enumerate(map(float, problem.input_scale)):
            signal = say("$|u_{@}|$@", str(j + 1), named(problem, "input", j))
            rows.append((*_limit(signal, scale, problem.input.expr, r"\phi_u", end), NONE))
    head = ("Signal", "Limit", say("At $t = 0$"), say("At $t = @$", near(end)), "From the barrier")
    kept = [0, 1]
    kept += [2, 3] * any(each and each.expr.variables for each in (constraint, problem.input))
    kept += [4] * (not problem.classical)
    yield Heading("The limit on each signal")
    yield Paragraph(
        joined(
            [
                "The constraints bound norms, so each signal may reach its limit only while the others are zero.",
                "The barrier holds each error to a limit of its own, which may be tighter." * (not problem.classical),
                "The limits are in the design's units, rounded up.",
            ]
        )
    )
    yield Table(
        tuple(head[k] for k in kept),
        tuple(tuple(row[k] for k in kept) for row in rows),
        tuple((26, 20, 14, 16, 24)[k] for k in kept),
    )


def controller(result: CheckResult, certified: bool) -> Section:
    title, problem = "The controller to implement" if certified else "The controller that was examined", result._problem
    if problem is None or problem.P is None:
        return section(title)
    lead = say(
        "The certificate is for this law and these numbers alone. Its signals are in the design's own units."
        if certified
        else "**Nothing is proved of this controller.** It is given so that the result can be reproduced."
    )
    return section(
        title,
        Paragraph(lead),
        formulas(_law(problem), flow=False),
        Paragraph(_settings(problem)),
        Matrices(tuple(_matrices(problem))),
        Paragraph(_origin_of_gains(problem), small=True),
        *(_limits(problem) if certified else ()),
    )
