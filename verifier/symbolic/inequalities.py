"""The named inequalities, as tables from a term to its bound, and their use on a sum of terms."""

from collections.abc import Iterable
from dataclasses import dataclass

from sympy import Add, Expr, Integer, expand_mul

from verifier.symbolic import symbols as S
from verifier.symbolic.words import split, transpose


class DerivationError(ArithmeticError):
    """A step of the derivation does not go through. This is a fault in the package, never in a design."""


@dataclass(frozen=True)
class Inequality:
    """term <= bound, or |term| <= bound where the term is a vector."""

    name: str
    term: Expr
    bound: Expr


def bound(expr: Expr, table: Iterable[Inequality]) -> Expr:
    """Replace each term by its bound. A term must occur as a positive multiple of one in the table."""
    rest, bounds = split(expr), []
    for rule in table:
        pattern = split(rule.term)
        lead = next(iter(pattern))
        if lead not in rest:
            continue
        multiple = rest[lead] / pattern[lead]
        fits = all(expand_mul(rest.pop(word, 0) - multiple * weight) == 0 for word, weight in pattern.items())
        if not (fits and multiple.is_Rational and multiple > 0):
            raise DerivationError(f"{rule.name} bounds {rule.term}, which occurs with another sign or weight")
        bounds.append(multiple * rule.bound)
    if rest:
        raise DerivationError(f"no inequality bounds {', '.join(map(str, rest))}")
    return Add(*bounds)


_eT = transpose(S.e)
_eP = _eT * S.P
_CAUCHY = "Cauchy-Schwarz"
_NORM = "induced norm"

PROJECTION = Inequality("projection lemma", S.h * transpose(S.K_err) * S.Gamma**-1 * S.Z, Integer(0))
_REFERENCE = (
    Inequality(_NORM, S.K_hat * S.x_r, S.K_bar * S.X_r),
    Inequality(_NORM, S.K_r * S.r, S.Kr_bar * S.r_bar),
)
_RATE_TERM = S.s * S.rho * S.B_plus * S.e

# The paper measures the error by |e|, and has s = -1 and E = I.
PAPER_TERMS = (
    Inequality("Rayleigh quotient", -_eT * S.Q * S.e, -S.lambda_min_Q * S.e_norm**2),
    Inequality(_CAUCHY, _eP * S.B * S.du, S.lambda_max_P * S.B_norm * S.e_norm * S.du_norm),
    Inequality(_CAUCHY, _eP * S.d, S.lambda_max_P * S.e_norm * S.d_bar),
    PROJECTION,
)
PAPER_CONTROL = (
    Inequality(_NORM, S.K_hat * S.e, S.K_bar * S.e_norm),
    *_REFERENCE,
    Inequality(_NORM, _RATE_TERM.xreplace({S.s: -1}), S.phi_rate / S.phi * S.B_plus_norm * S.e_norm),
)

# The repaired condition measures it by |L e|, which is phi all over the barrier.
REPAIRED_TERMS = (
    Inequality("Rayleigh quotient", -_eT * S.Q * S.e / 2, -S.a * S.Le_norm**2),
    Inequality(
        "Rayleigh quotient",
        -S.rho * _eP * S.e + _eP * S.B * _RATE_TERM,
        S.mu * S.phi_rate / S.phi * S.Le_norm**2,
    ),
    Inequality(_CAUCHY, _eP * S.B * S.du, S.b * S.Le_norm * S.du_norm),
    Inequality(_CAUCHY, _eP * S.E * S.d, S.p * S.Le_norm * S.d_bar),
    Inequality(_CAUCHY, _eP * S.N * S.e, S.N_e * S.Le_norm**2),
    Inequality(_CAUCHY, _eP * S.N * S.x_r, S.N_x * S.Le_norm * S.X_r),
    Inequality(_CAUCHY, _eP * S.R * S.r, S.N_r * S.Le_norm * S.r_bar),
    PROJECTION,
)
REPAIRED_CONTROL = (
    Inequality(_NORM, S.K_hat * S.e, S.l * S.K_bar * S.Le_norm),
    *_REFERENCE,
    Inequality(_NORM, _RATE_TERM, S.s_abs * S.phi_rate / S.phi * S.B_plus_L * S.Le_norm),
)
