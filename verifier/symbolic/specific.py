"""The derivation for one design: its matrices, its constants, and the conditions with numbers in them."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import numpy as np
from flint import fmpq_mat
from sympy import Add, Expr, Float, Integer, Symbol

from verifier.design.model import Problem
from verifier.rational import floats, identity
from verifier.symbolic import constants, general, lyapunov, narrative
from verifier.symbolic import symbols as S
from verifier.symbolic.components import components_steps, matrices_step
from verifier.symbolic.constants import Values
from verifier.symbolic.formulas import evaluate, formula
from verifier.symbolic.printing import Display, closed, decimal, is_decimal, relation, step
from verifier.symbolic.radicals import tidy
from verifier.symbolic.steps import Coefficient, Derivation, Step

_COEFFICIENTS = (S.alpha1, S.alpha2, S.beta)
_BOUNDS = (S.K_bar, S.Kr_bar, S.r_bar, S.X_r, S.d_bar)
_MISMATCH = (S.N_e, S.N_x, S.N_r)
_ZERO = Integer(0)
_AT_LARGEST = "The bounds on the reference state and on the disturbance are taken at their largest."


def derive_for(problem: Problem, paper: Values, repaired: Values | None, Q: fmpq_mat | None) -> Derivation:
    """Both derivations for a complete problem.

    `paper` and `repaired` hold the proved value of each constant, as a Fraction where it is exact, and `repaired`
    also has "growing", 1 if mu is that of a growing envelope. `Q` is the stated one, if P was solved from it.
    A closed form is shown only where it agrees with the proved value.
    """
    tell = narrative.classical_steps if problem.classical else narrative.steps
    parts = {"paper": _paper(problem, paper, Q)}
    if repaired is not None:
        parts["repaired"] = _repaired(problem, repaired, Q)
    return Derivation(
        general={"paper": tell("paper"), "repaired": tell("repaired")},
        specific={name: steps for name, (steps, _) in parts.items()},
        coefficients={name: numbers.coefficients() for name, (_, numbers) in parts.items()},
    )


@dataclass(frozen=True)
class _Numbers:
    """One condition's constants, and what its formulas come to."""

    condition: str
    values: Values
    exact: Mapping[Symbol, Expr]

    def result(self, symbol: Symbol) -> tuple[Expr | None, float]:
        """The closed form, if there is one, and the value of a constant or a derived coefficient."""
        if symbol.name in self.values:
            return tidy(self.exact.get(symbol)), float(self.values[symbol.name])
        name = f"{self.condition}.{symbol.name}"
        form = formula(name).xreplace(self.exact)
        return None if form.free_symbols else tidy(form), float(evaluate(name, self.values))

    def coefficients(self) -> dict[str, Coefficient]:
        found = {symbol.name: self.result(symbol) for symbol in _COEFFICIENTS}
        return {
            name: Coefficient(None, decimal(value).latex, value)
            if form is None
            else Coefficient(closed(form).text, closed(form).latex, value)
            for name, (form, value) in found.items()
        }

    def displays(self, symbols: Iterable[Symbol]) -> list[Display]:
        displays = []
        for symbol in symbols:
            form, value = self.result(symbol)
            if form is not None and is_decimal(form):
                displays.append(relation(symbol, "=", decimal(float(form))))
            else:
                displays.append(relation(symbol, *([] if form is None else ["=", closed(form)]), "~", decimal(value)))
        return displays

    def in_numbers(self, expr: Expr, *variables: Symbol) -> Expr:
        """An affine expression in the variables, with a number for each coefficient."""
        numbers = {Symbol(name): Float(float(value)) for name, value in self.values.items()}
        parts = (float(part.xreplace(numbers)) for part in general.affine(expr, *variables))
        return Add(*(Float(part) * variable for part, variable in zip(parts, (*variables, 1), strict=True) if part))


def _paper(problem: Problem, values: Values, Q: fmpq_mat | None) -> tuple[tuple[Step, ...], _Numbers]:
    pair = constants.paper_pair(problem, Q)
    values = values if pair is None else _at_scale_of(pair, values)
    numbers = _Numbers("paper", values, constants.confirmed(constants.paper_forms(problem, pair), values))
    argument = general.paper()

    origin = "The paper's condition takes the stated Q or P, or else Q = I, and does not depend on their scale."
    steps = [matrices_step(problem, pair, origin)]
    setting = general.PAPER_SETTING | ({} if values["d_bar"] else {S.d: _ZERO})
    error_rate = lyapunov.derivative(not problem.classical).error_rate.xreplace(setting)
    if not problem.classical:  # the paper's own error dynamics, to go with its h V'
        error_rate = error_rate.subs(S.B * S.B_plus, 1)
    written = components_steps(problem, pair, identity(problem.n), error_rate, argument.rate.xreplace(setting))
    steps += [Step(f"{part.title}, as the paper takes it", part.reason, part.text, part.latex) for part in written]

    symbols = (S.lambda_min_Q, S.lambda_max_P, S.B_norm, S.B_plus_norm, *_BOUNDS)
    steps.append(step("The constants", _AT_LARGEST, *numbers.displays(symbols)))
    steps.append(
        step("The coefficients", "These are as the paper prints them.", *numbers.displays((S.eta, *_COEFFICIENTS)))
    )
    if problem.classical:
        reason = "With an input constraint alone there is no barrier, and this is all that the paper asks."
        displays = [relation(S.phi_u, ">", numbers.in_numbers(formula("paper.input_only")))]
    else:
        reason = "First in the state envelope, then the same in the error envelope, and last the printed alpha form."
        if problem.input is None:
            reason += " This design has no input constraint, so the paper asks none of them."
        displays = [
            relation(S.phi_u, ">", numbers.in_numbers(expr, envelope, S.phi_rate))
            for expr, envelope in (
                (formula("paper.demand"), S.phi_x),
                (argument.least_input, S.phi),
                (formula("paper.alpha_demand"), S.phi),
            )
        ]
    return (*steps, step("The condition", reason, *displays)), numbers


def _at_scale_of(pair: constants.Pair, values: Values) -> Values:
    """The same values, with the eigenvalues of P and Q brought to the scale at which those are shown."""
    ratio = float(np.linalg.eigvalsh(floats(pair.P))[-1]) / float(values["lambda_max_P"])
    if ratio <= 0 or abs(ratio - 1) < constants.TOLERANCE / 2:
        return values
    return {**values, **{name: ratio * values[name] for name in ("lambda_min_Q", "lambda_max_P")}}


def _repaired(problem: Problem, values: Values, Q: fmpq_mat | None) -> tuple[tuple[Step, ...], _Numbers]:
    pair, is_exact = constants.controller_pair(problem, Q)
    growing, s = bool(values.get("growing")), constants.rate_sign(problem)
    forms = constants.repaired_forms(problem, pair, growing) if is_exact else {}
    numbers = _Numbers("repaired", values, constants.confirmed(forms, values))

    origin = "P is the controller's, and Q follows from the Lyapunov equation."
    if Q is not None:
        origin = "P solves the Lyapunov equation for the stated Q."
        origin += "" if problem.classical else " Both are then scaled so that the least eigenvalue of P is 1."
    mismatch = _MISMATCH if any(values[symbol.name] for symbol in _MISMATCH) else ()
    setting = {S.s: Integer(s)} | ({} if values["d_bar"] else {S.d: _ZERO}) | ({} if mismatch else {S.R: _ZERO})
    exact = lyapunov.derivative(not problem.classical)
    steps = [
        matrices_step(problem, pair, origin),
        *components_steps(problem, pair, problem.E, exact.error_rate.xreplace(setting), exact.total.xreplace(setting)),
    ]

    reason = _AT_LARGEST + ("" if mismatch else " Matching is exact.")
    if not problem.classical:
        reason += f" The rate term has s = {s}, and mu is that of a {'growing' if growing else 'shrinking'} envelope."
    of_rate = () if problem.classical else (S.mu, S.B_plus_L)
    steps.append(step("The constants", reason, *numbers.displays((S.a, S.b, S.p, S.l, *of_rate, *mismatch, *_BOUNDS))))
    shown = (S.alpha1, S.beta) if problem.classical else _COEFFICIENTS
    steps.append(step("The coefficients", "The constants go into the derived formulas.", *numbers.displays(shown)))

    def side(name: str) -> Expr:
        expr = formula(name).xreplace({S.phi_rate: _ZERO} if problem.classical else {})
        return numbers.in_numbers(expr, S.phi, S.phi_rate)

    displays = [relation(narrative.label("R0"), "", side("repaired.r0"), ">", _ZERO)]
    if problem.input is None:
        reason = "With no input constraint nothing saturates, and (R0) at every time is the whole condition."
    else:
        displays.append(relation(narrative.label("R1"), "", S.phi_u, ">", side("repaired.demand")))
        reason = "Both must hold at every time."
        if problem.classical:
            reason = "There is no barrier: phi is a constant level of |L e|, and both must hold at two such levels."
    return (*steps, step("The condition", reason, *displays)), numbers
