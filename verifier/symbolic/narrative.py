"""The general derivation, told step by step. The words are written here; each result is printed as it was derived."""

from collections.abc import Iterable
from functools import cache
from itertools import groupby

from sympy import Expr, Integer

from verifier.symbolic import general, lyapunov
from verifier.symbolic import inequalities as rules
from verifier.symbolic import symbols as S
from verifier.symbolic.printing import Display, Math, norm, relation, step
from verifier.symbolic.steps import Condition, Step
from verifier.symbolic.words import trace

V, V_RATE, H_V_RATE = Math("V", "V"), Math("V'", r"\dot{V}"), Math("h V'", r"h\dot{V}")
E_RATE = Math("e'", r"\dot{e}")
_V_NORM = Math("|v|", r"\|v\|")
_PER_PHI = Math("h V'/phi", r"h\dot{V}/\phi")
_ZERO = Integer(0)

# What each constant of the repaired condition stands for.
MEANINGS = {
    S.a: Math("lambda_min(P^-1 Q)/2", r"\frac{1}{2}\lambda_{\min}(P^{-1}Q)"),
    S.b: Math("|L B|", r"\|LB\|"),
    S.p: Math("|L E|", r"\|LE\|"),
    S.l: Math("|L^-1|", r"\|L^{-1}\|"),
    S.N_e: Math("|L N L^-1|", r"\|LNL^{-1}\|"),
    S.N_x: Math("|L N|", r"\|LN\|"),
    S.N_r: Math("|L R|", r"\|LR\|"),
}


@cache
def steps(condition: Condition) -> tuple[Step, ...]:
    """How a condition follows from the barrier Lyapunov function, for any plant."""
    return {"paper": _paper, "repaired": _repaired}[condition]()


@cache
def classical_steps(condition: Condition) -> tuple[Step, ...]:
    """What takes the place of `steps` when only the input is constrained, so that there is no barrier."""
    if condition == "paper":
        return (*steps("paper"), _input_only())
    exact = lyapunov.derivative(barrier=False)
    return (
        _loop(exact, "With no error envelope there is no barrier and no rate term, and the law is the classical one."),
        step(
            "Differentiate V",
            "V is quadratic. The adaptive law cancels the gain error, and the Lyapunov equation brings in Q.",
            relation(V, "=", exact.V.xreplace(lyapunov.FORMS)),
            relation(V_RATE, "=", exact.total),
        ),
        _constants(rate=False),
        step(
            "Bound each term",
            "The terms are those of the barrier's derivative with h = 1 and a constant envelope, so the same "
            "inequalities apply: Rayleigh's, Cauchy-Schwarz and the projection lemma.",
            relation(V_RATE, "<=", rules.bound(exact.total.xreplace({S.Z: S.h * S.Z}), rules.REPAIRED_TERMS)),
        ),
        step(
            "The conditions at a constant level",
            "V falls wherever |L e| equals a level phi that meets (R0) and (R1). Both are affine in phi, so it is "
            "enough to check two levels, far enough apart to leave room for the largest gain error. The error then "
            "stays below the upper one.",
            *_conditions({S.phi_rate: _ZERO}),
        ),
    )


def _loop(exact: lyapunov.Derivative, opening: str) -> Step:
    control = lyapunov.CONTROL if exact.error_rate.has(S.s) else lyapunov.CONTROL.xreplace({S.s: _ZERO})
    return step(
        "The closed loop",
        f"{opening} Saturation changes the command v by du. N and R are what matching leaves over, and Z is what the "
        "projection adds to the law.",
        relation(Math("v", "v"), "=", control),
        relation(S.K_err, "=", S.K_hat - S.K_x),
        relation(S.N, "=", S.A + S.B * S.K_x - S.A_r),
        relation(S.R, "=", S.B * S.K_r - S.B_r),
        relation(E_RATE, "=", exact.error_rate),
        relation(Math("K_hat'", r"\dot{\hat{K}}"), "=", exact.gain_rate),
    )


def _function(remark: str) -> Step:
    return step(
        "The barrier Lyapunov function",
        f"V is finite while h is positive, and grows without bound as the error nears the barrier h = 0. {remark}",
        relation(S.h, "=", S.phi**2 - lyapunov.FORMS[lyapunov.ERROR_FORM]),
        relation(S.rho, "=", Math("phi'/phi", r"\dot{\phi}/\phi")),
        relation(V, "=", lyapunov.derivative().V.xreplace(lyapunov.FORMS)),
    )


def _bounds(table: Iterable[rules.Inequality], vectors: bool = False) -> list[Display]:
    return [relation(norm(_unsigned(rule.term)) if vectors else rule.term, "<=", rule.bound) for rule in table]


def _unsigned(term: Expr) -> Expr:
    return -term if term.could_extract_minus_sign() else term


def _bound_terms(table: tuple[rules.Inequality, ...], argument: general.Argument, remark: str) -> Step:
    runs = [(name, len(list(run))) for name, run in groupby(rule.name for rule in table)]
    names = "; ".join(name if count == 1 else f"{name} ({count} lines)" for name, count in runs)
    return step(
        "Bound each term",
        f"The inequalities are, in order: {names}. {remark}",
        *_bounds(table),
        relation(H_V_RATE, "<=", argument.rate_bound),
    )


def _bound_command(table: tuple[rules.Inequality, ...], argument: general.Argument, remark: str) -> Step:
    return step(
        "Bound the command",
        "Write x as the error plus the reference state, and apply the triangle inequality and induced norms. The "
        f"projection bounds the estimated gain. {remark}",
        *_bounds(table, vectors=True),
        relation(_V_NORM, "<=", argument.control_bound),
    )


def _paper() -> tuple[Step, ...]:
    exact, argument = lyapunov.derivative(), general.paper()
    found = argument.formulas

    def with_eta(expr: Expr) -> Expr:
        return expr.xreplace({S.lambda_min_Q: S.eta * S.lambda_min_Q / found["eta"]})

    return (
        _function(
            "Here phi is the error envelope, and the least eigenvalue of P is 1. The paper prints the trace without "
            "its half, a harmless misprint: its next line has it right."
        ),
        step(
            "Differentiate V",
            "With exact matching and the paper's rate term (s = -1), the adaptive law cancels the gain error and the "
            "Lyapunov equation brings in Q. Saturation changes the command v by du, and Z is what the projection "
            "adds to the law. This is an identity.",
            relation(E_RATE, "=", exact.error_rate.xreplace(general.PAPER_SETTING)),
            relation(H_V_RATE, "=", trace(exact.total.xreplace(general.PAPER_SETTING))),
        ),
        step(
            "Remove the rate terms, as the paper does",
            "Two slips enter here. The paper takes B B+ for the identity, which it is only for a square B, and gives "
            "the barrier's own rate term a plus sign. The two rate terms then cancel, where in fact they add.",
            relation(H_V_RATE, "=", argument.rate),
        ),
        _bound_terms(rules.PAPER_TERMS, argument, "The disturbance is that of the paper's corollary."),
        _bound_command(
            rules.PAPER_CONTROL,
            argument,
            "The paper then takes |du| = |v| - phi_u throughout. Without saturation du is 0, not negative, so this "
            "step counts spare input that is never applied.",
        ),
        step(
            "Ask for a negative derivative",
            "Put |e| = phi and solve for the input bound. On the barrier |e| can be smaller than phi, so this is "
            "sure to be the worst case only where the coefficient of phi is not negative.",
            relation(_PER_PHI, "<=", argument.on_barrier, "<", _ZERO),
            relation(S.eta, "=", found["eta"]),
            relation(S.phi_u, ">", general.collected(with_eta(argument.least_input), S.phi)),
        ),
        step(
            "The paper's condition",
            "The state envelope is phi plus the bound on the reference state. In its terms the inequality is C1d, "
            "and C1 when there is no disturbance. Because of the steps noted above, it does not by itself guarantee "
            "the constraints.",
            relation(S.phi_u, ">", with_eta(found["demand"])),
        ),
        step(
            "Collect the coefficients",
            "These are the coefficients as printed. The paper's alpha form applies them to the error envelope in "
            "place of the state envelope, so it differs from C1 by the term in the last line.",
            *(relation(symbol, "=", with_eta(found[symbol.name])) for symbol in (S.alpha1, S.alpha2, S.beta)),
            relation(
                Math("C1 - alpha form", r"\text{C1} - \text{alpha form}"),
                "=",
                general.collected(with_eta(argument.least_input - found["alpha_demand"]), S.X_r),
            ),
        ),
    )


def _input_only() -> Step:
    return step(
        "With an input constraint alone",
        "There is no barrier, and the law is the classical one. The paper keeps the part of C1 that has no envelope "
        "in it. That is no guarantee: a bounded input cannot hold an unstable plant from every start.",
        relation(S.phi_u, ">", general.paper().formulas["input_only"]),
    )


def _constants(rate: bool = True) -> Step:
    displays = [relation(symbol, "=", meaning) for symbol, meaning in MEANINGS.items()]
    if rate:
        projector = Math("L B B+ L^-1", "L B B^{+} L^{-1}")
        M = projector.inside("I - s (@ + (@)^T)/2", r"I - \frac{s}{2}\left(@ + (@)^{\top}\right)")
        displays += [
            relation(Math("M", "M"), "=", M),
            relation(
                S.mu, "=", Math("lambda_max(-sign(phi') M)", r"\lambda_{\max}(-\operatorname{sign}(\dot{\phi})\,M)")
            ),
        ]
    return step(
        "Measure the error by P",
        "Let L be the symmetric square root of P. Each constant is the least or the greatest gain of one term, with "
        "|L e| as the size of the error.",
        *displays,
    )


def _conditions(setting: dict[Expr, Expr]) -> list[Display]:
    found = general.repaired().formulas
    demand = S.alpha1 * S.phi + S.alpha2 * S.phi_rate + S.beta
    return [
        relation(label("R0"), "", found["r0"].xreplace(setting), ">", _ZERO),
        relation(label("R1"), "", S.phi_u, ">", demand.xreplace(setting)),
        *(
            relation(symbol, "=", found[symbol.name])
            for symbol in (S.alpha1, S.alpha2, S.beta)
            if demand.xreplace(setting).has(symbol)
        ),
    ]


def label(name: str) -> Math:
    return Math(f"({name})", rf"\text{{({name})}}\quad ")


def _repaired() -> tuple[Step, ...]:
    exact, argument = lyapunov.derivative(), general.repaired()
    return (
        _loop(exact, "The rate term has the sign s, which is -1 in the paper."),
        _function("The least eigenvalue of P is at least 1, so inside the barrier |e| is below phi."),
        step(
            "Differentiate V",
            "By the chain rule, V changes through the envelope, the error and the gain estimate.",
            *(
                relation(H_V_RATE + Math(f" from {name}", rf"\text{{ from }} {S.LATEX[symbol]}"), "=", part)
                for name, symbol, part in (
                    ("phi", S.phi, exact.from_envelope),
                    ("e", S.e, exact.from_error),
                    ("K_hat", S.K_hat, exact.from_gain),
                )
            ),
        ),
        step(
            "Cancel the gain error",
            "In the sum, the adaptive law cancels the term in the unknown gain error, and the Lyapunov equation "
            "brings in Q. Nothing has been bounded yet.",
            relation(H_V_RATE, "=", exact.total),
        ),
        _constants(),
        _bound_terms(rules.REPAIRED_TERMS, argument, "The last needs the ideal gain to lie in the projection's ball."),
        _bound_command(rules.REPAIRED_CONTROL, argument, "Saturation leaves |du| = max(0, |v| - phi_u)."),
        step(
            "Go to the barrier",
            "There |L e| equals phi. If this bound is negative, V cannot grow near the barrier, and the error never "
            "reaches it.",
            relation(_PER_PHI, "<=", argument.on_barrier),
        ),
        step(
            "The repaired condition",
            "The bound must be negative for both values of |du|. The value 0 gives (R0), and |v| - phi_u gives (R1). "
            "With exact matching, the three constants N vanish.",
            *_conditions({}),
        ),
    )
