"""The derivative of the Lyapunov function along the closed loop. Everything here is an identity.

Loop:    x' = A x + B (v + du) + E d,   x_r' = A_r x_r + B_r r,   v = K_hat x + K_r r + s rho B+ e
Law:     K_hat' = -Gamma B'P e x' / h + Z,   where Z is what the projection adds
Method:  V depends on phi and on two quadratic forms. Differentiate those as words, and join them by the chain rule.
"""

from dataclasses import dataclass
from functools import cache

from sympy import Expr, Symbol, expand_mul, log

from verifier.symbolic import symbols as S
from verifier.symbolic.words import along, split, trace, transpose

ERROR_FORM, GAIN_FORM = Symbol("error_form"), Symbol("gain_form")
FORMS = {ERROR_FORM: transpose(S.e) * S.P * S.e, GAIN_FORM: transpose(S.K_err) * S.Gamma**-1 * S.K_err}
CONTROL = S.K_hat * S.x + S.K_r * S.r + S.s * S.rho * S.B_plus * S.e
GRADIENT = -S.Gamma * transpose(S.B) * S.P * S.e * transpose(S.x)


@dataclass(frozen=True)
class Derivative:
    """h V', stage by stage. For the classical law h is 1, and there is no rate term."""

    V: Expr  # in phi, ERROR_FORM and GAIN_FORM
    error_rate: Expr  # e'
    gain_rate: Expr  # K_hat'
    from_envelope: Expr  # the parts of h V' that are due to the motion of phi,
    from_error: Expr  # of e,
    from_gain: Expr  # and of K_hat
    total: Expr  # their sum, with Q in place of A_r


@cache
def error_rate() -> Expr:
    """e', with the plant written as the reference model less what the ideal gains would add, plus the mismatch."""
    plant = S.A * S.x + S.B * (CONTROL + S.du) + S.E * S.d
    reference = S.A_r * S.x_r + S.B_r * S.r
    gains = {S.A: S.A_r + S.N - S.B * S.K_x, S.B_r: S.B * S.K_r - S.R, S.K_hat: S.K_x + S.K_err}
    rate = expand_mul((plant - reference).xreplace(gains))
    return expand_mul(rate.xreplace({M * S.x: M * (S.e + S.x_r) for M in (S.A_r, S.N)}))


@cache
def derivative(barrier: bool = True) -> Derivative:
    """Differentiate the barrier Lyapunov function, or else the quadratic one of the classical law."""
    h = S.h if barrier else 1
    clearance = S.phi**2 - ERROR_FORM
    V = (log(S.phi**2) - log(clearance) if barrier else ERROR_FORM) / 2 + GAIN_FORM / 2
    flow = {S.e: error_rate() if barrier else error_rate().xreplace({S.s: 0}), S.K_err: GRADIENT / h + S.Z}

    def slope(variable: Symbol) -> Expr:
        """h dV/d(variable), with the denominator h cancelled."""
        cleared = expand_mul(h * V.diff(variable).xreplace({clearance: S.h}))
        return expand_mul(cleared.xreplace({S.h: clearance})) if variable == S.phi else cleared

    from_envelope = trace((slope(S.phi) * S.rho * S.phi).xreplace(FORMS))
    from_error, from_gain = (trace(slope(form) * along(FORMS[form], flow)) for form in (ERROR_FORM, GAIN_FORM))
    total = _with_Q(from_envelope + from_error + from_gain)
    return Derivative(V, flow[S.e], flow[S.K_err], from_envelope, from_error, from_gain, total)


def _with_Q(expr: Expr) -> Expr:
    """Remove A_r, by adding a multiple of e'(A_r'P + P A_r + Q)e, which is zero."""
    zero = trace(transpose(S.e) * (transpose(S.A_r) * S.P + S.P * S.A_r + S.Q) * S.e)
    ((word, weight),) = ((word, weight) for word, weight in split(zero).items() if word.has(S.A_r))
    return expand_mul(expr - split(expr)[word] / weight * zero)
