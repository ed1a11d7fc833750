"""The guarded controller, step by step and with all its numbers, so that it can be built from the report alone."""

from collections.abc import Iterator

import numpy as np

from verifier.control.law import Law, law_of
from verifier.control.step import LEAST_CLEARANCE
from verifier.design.model import Problem
from verifier.errors import VerifierError
from verifier.rational import floats, rounded
from verifier.report.content.design import count, described
from verifier.report.content.matrices import matrix
from verifier.report.guarded.signals import hardware_of
from verifier.report.model import Block, Heading, Matrices, Matrix, Paragraph, Section, Step, formulas, section
from verifier.report.names import is_scaled, shortened
from verifier.report.numbers import near
from verifier.report.text import Text, Words, joined, listed, say
from verifier.signals.floats import Array

_DIGITS = 10
_DUST = 1e-14  # an entry this far below the others of its row and of its column is rounding, and is shown as 0
_SMALL = 12  # columns, beyond which a gain is printed transposed


def _number(value: float) -> str:
    return near(value, _DIGITS)


def _matrix(symbol: str, M: Array, note: Words = "", symmetric: bool = False) -> Matrix:
    size = np.abs(M)
    M = np.where(size < _DUST * np.minimum(size.max(axis=0), size.max(axis=1, keepdims=True)), 0.0, M)
    tall = M.shape[1] > max(_SMALL, M.shape[0])
    rows = [[rounded(entry, _DIGITS) for entry in row] for row in (M.T if tall else M).tolist()]
    return matrix(f"{{{symbol}}}^\\top" if tall else symbol, rows, note, symmetric)


def _step(title: str, reason: Words, *lines: str) -> Step:
    return Step(title, reason, formulas(lines, flow=False))


def _past(oldest: int) -> list[str]:
    """The commands from so many samples ago to the last, each less the feedforward."""
    entries = [f"u_{{k-{age}}} - f" for age in range(oldest, 0, -1)]
    return entries if oldest <= 2 else [entries[0], r"\ldots", entries[-1]]


def _stacked(problem: Problem, commands: list[str]) -> str:
    return "(" + r";\ ".join(["y - x_r", *["a - f_a"] * bool(hardware_of(problem).lagged), *commands]) + ")"


def _lagged(problem: Problem) -> Text:
    hardware = hardware_of(problem)
    return listed(shortened(hardware.actuators[j].name) for j in hardware.lagged)


def _clipping(problem: Problem) -> Words:
    hardware = hardware_of(problem)
    ends = f"$(k + {hardware.delay})T$" if hardware.delay else "$kT$", f"$(k + {hardware.delay + 1})T$"
    limits = [problem.input, *(side for each in hardware.actuators for side in (each.low, each.high))]
    varying = say("A limit that varies is taken at the tighter of the times {} and {}.".format(*ends))
    when = varying if any(limit and limit.expr.variables for limit in limits) else ""
    if problem.input is not None:
        norm = r"\|U^{-1}u\|" if is_scaled(problem) else r"\|u\|"
        return joined([say(rf"“clip” shortens a command until ${norm} \le \phi_u$."), when])
    rate = any(each.rate is not None for each in hardware.actuators)
    near_last = r", and within its rate limit times $T$ of $u_{k-1}$" * rate
    return joined(
        [say(f"“clip” moves each entry of a command to the nearest value within its limits{near_last}."), when]
    )


def _sample(problem: Problem) -> Iterator[Step]:
    hardware, scaled = hardware_of(problem), is_scaled(problem)
    yield _step(
        "1. Feedforward",
        say(r"$\bar{x}$ is the mean of the reference model's state over the coming sample."),
        r"\bar{x} = \bar{\Phi} x_r + \bar{\Psi} r",
        r"f = K_0 \bar{x} + L_0 r",
    )
    lag = say("$a$ is the output of the lag of @, and $f_a$ that part of $f$.", _lagged(problem))
    yield _step(
        "2. Backup",
        joined([_clipping(problem), lag if hardware.lagged else ""]),
        rf"b = \operatorname{{clip}}(f + F\,{_stacked(problem, _past(hardware.remembered))})",
    )
    wish = r"U(\hat{K} S^{-1} y + \hat{K}_r r)" if scaled else r"\hat{K} y + \hat{K}_r r"
    yield _step(
        "3. Wish",
        say("This is the adaptive law, below. Any other command may take its place. If it is not finite, $c = b$."),
        rf"v = {wish}",
        r"c = \operatorname{clip}(v)",
    )
    yield _step(
        "4. Guard",
        say(
            "A command $u$ is safe if it meets this inequality. Give $u_k = c$ if that is safe. Otherwise give the "
            "safe point of the segment from $b$ to $c$ that is nearest to $c$, which is the root of one quadratic; "
            "and if there is none, give $b$."
        ),
        rf"\zeta = {_stacked(problem, [*_past(hardware.delay), 'u - f'])}",
        r"\zeta^\top X_0^{-1} \zeta \le \gamma^2 \phi(kT)^2",
    )
    acting = f"u_{{k-{hardware.delay}}}" if hardware.delay else "u_k"
    yield _step(
        "5. Advance",
        say(r"$\tau_j$ is an actuator's lag." if hardware.lagged else "The reference model takes $r$ as held."),
        r"x_r \leftarrow \Phi x_r + \Psi r",
        *[rf"a_j \leftarrow a_j + (1 - \exp(-T/\tau_j))\,(({acting})_j - a_j)"] * bool(hardware.lagged),
    )


def _vector(values: Array) -> Text:
    return described([rounded(entry, _DIGITS) for entry in values.tolist()])


def _start(problem: Problem, law: Law) -> Text:
    hardware, envelope = hardware_of(problem), problem.barrier or problem.error
    acts = f"{count(law.delay, 'sample')} later" if law.delay else "at once"
    first = ""
    if hardware.remembered or hardware.lagged:
        first = f", with {'$a$ and ' * bool(hardware.lagged)}every earlier command at @"
    return say(
        rf"At each time $kT$, with $T$ = @, it takes the measured state $y$ and the command $r$, and gives $u_k$, "
        rf"which acts {acts}. It starts from $x_r$ = @{first}. The guard's level is $\gamma$ = @, and its envelope "
        r"$\phi$ is @.",
        _number(float(law.period)),
        _vector(law.xr0),
        *[_vector(law.u0)] * bool(first),
        _number(law.gamma),
        "1" if envelope is None else described(envelope.spec),
    )


def _guard_matrices(problem: Problem, law: Law) -> Iterator[Matrix]:
    hardware = hardware_of(problem)
    assert hardware.guard is not None
    U = law.input_scale
    scales = np.concatenate([law.state_scale, U[law.lagged], np.tile(U, law.delay + 1)])
    yield _matrix("K_0", law.K0)
    yield _matrix("L_0", law.L0)
    yield _matrix("F", law.F[:, : hardware.guard.F.ncols()])
    yield _matrix("X_0", floats(hardware.guard.X0) * np.outer(scales, scales), symmetric=True)
    held = {r"\Phi": law.Phi, r"\Psi": law.Psi, r"\bar{\Phi}": law.Phi_mean, r"\bar{\Psi}": law.Psi_mean}
    yield from (_matrix(symbol, M) for symbol, M in held.items())


def _adaptation(problem: Problem, law: Law) -> Iterator[Block]:
    rule, scaled, both = law.adaptation, is_scaled(problem), bool(law.adaptation.Gamma_r)
    y, e = ("S^{-1}y", "S^{-1}(y - x_r)") if scaled else ("y", "y - x_r")
    yield Heading("The adaptive law")
    yield Paragraph(
        say(
            "The certificate does not rest on this law. Step 3 first moves the gains as below. The move is undone if "
            "the command was changed and the move had pushed $v$ further from it, so the gains do not wind up."
            + " $S$ and $U$ are the diagonal matrices of the state and input scales; these numbers are scaled."
            * scaled
        )
    )
    brakes = rf"\kappa\|{y}\|^2" + r" + \kappa_r\|r\|^2" * both
    lines = [
        rf"\varepsilon = \operatorname{{dead}}({e})" if rule.dead_zone.any() else rf"\varepsilon = {e}",
        rf"h = \max(\phi^2 - \varepsilon^\top P\varepsilon,\ {LEAST_CLEARANCE}\,\phi^2)",
        rf"g = T\,B_0^\top P\varepsilon/(h + {brakes})",
        rf"\hat{{K}} \leftarrow \operatorname{{Proj}}(\hat{{K}} - \Gamma g\,{f'({y})' if scaled else y}^\top)",
    ]
    lines += [r"\hat{K}_r \leftarrow \operatorname{Proj}(\hat{K}_r - \Gamma_r g\,r^\top)"] * both
    yield formulas(lines, flow=False)
    if rule.dead_zone.any():
        wording = "So that noise moves no gain, dead takes each entry towards 0, but not past it, by: @."
        yield Paragraph(say(wording, ", ".join(f"{bound:.{_DIGITS}g}" for bound in rule.dead_zone)))
    yield Paragraph(_adaptation_settings(law))
    gains = {r"\hat{K}(0)": rule.K, r"\hat{K}_r(0)": rule.Kr, r"\Gamma": rule.Gamma, "B_0": rule.B}
    matrices = [_matrix(symbol, M) for symbol, M in gains.items()]
    yield Matrices((*matrices, _matrix("P", rule.P, symmetric=True)))


def _adaptation_settings(law: Law) -> Text:
    rule, power = law.adaptation, 2**law.adaptation.squarings
    norm = rf"$(\operatorname{{tr}}(KK^\top)^{{{power}}})^{{1/{2 * power}}}$" if rule.squarings else "Frobenius norm"
    projection = f"Proj shrinks a gain $K$ until its {norm} is within"
    if not rule.Gamma_r:
        wording = rf"Here $\kappa$ = @, and $\hat{{K}}_r$ is held. {projection} @."
        return say(wording, _number(rule.brake), _number(rule.bound))
    return say(
        rf"Here $\kappa$ = @, $\kappa_r$ = @ and $\Gamma_r$ = @. {projection} "
        r"@ for $\hat{K}$, or @ for $\hat{K}_r$.",
        *map(_number, (rule.brake, rule.brake_r, rule.Gamma_r, rule.bound, rule.bound_r)),
    )


def controller(problem: Problem | None, certified: bool) -> Section:
    title = "The controller to implement" if certified else "The controller that was examined"
    if problem is None or hardware_of(problem).guard is None:
        return section(title)
    try:
        law = law_of(problem)
    except VerifierError as error:
        return section(title, Paragraph(f"It cannot be given in floating point: {error}"))
    lead = say(
        "The certificate is for this guard and these numbers alone. `verifier export` writes the whole controller as "
        "C, and `verifier.Controller` runs it in Python."
        if certified
        else "**Nothing is proved of this controller.** It is given so that the result can be reproduced."
    )
    order = say(
        "The matrices are in the design's own units, to @ digits. States are in the order @; inputs, @.",
        str(_DIGITS),
        joined(map(shortened, problem.state_names), ", "),
        joined(map(shortened, problem.input_names), ", "),
    )
    exactly = say(r"The proof takes the guard's exact values from the certificate, and $\Phi = \exp(A_r T)$ exactly.")
    return section(
        title,
        Paragraph(lead),
        Paragraph(_start(problem, law)),
        *_sample(problem),
        Heading("The guard's numbers"),
        Paragraph(joined([order, exactly if certified else ""])),
        Matrices(tuple(_guard_matrices(problem, law))),
        *_adaptation(problem, law),
    )
