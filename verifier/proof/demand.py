"""What the sharp condition asks of the input bound at each time."""

from fractions import Fraction

from verifier.proof.loop import Loop
from verifier.proof.plants import Corner
from verifier.rigorous.enclose import upper
from verifier.signals.tree import ANGLE, HALF, ZERO, Expr, call

_TINY = Fraction(1, 10**30)


def source_sizes(loop: Loop) -> dict[str, Expr]:
    """Bounds on |z| for the three things that can push the error: d, and x_r and r where matching fails."""
    return {"d": loop.d_bar, "x": loop.reference.signal(), "r": loop.reference.r_size}


def holding(loop: Loop, corner: Corner) -> Expr:
    """|f + k|: the input that holds this plant on the reference."""
    return loop.reference.signal(corner.K, loop.problem.Kr)


def uncertainty(loop: Loop) -> Expr:
    return loop.R * loop.reference.signal() if loop.R else ZERO


def demand(loop: Loop, corner: Corner, spare: Expr) -> Expr:
    """An input bound above this, for every value of ANGLE, leaves `spare` (which is c phi) to push on the barrier.

    With several inputs the saturated u keeps the direction of v, which f turns away from -g. Each of the three forms
    bounds that loss in another way, and any one is enough at each time.
    """
    reference, Kr = loop.reference, loop.problem.Kr
    extra, held = spare + uncertainty(loop), holding(loop, corner)
    if loop.problem.m == 1:
        return extra + held
    f, k = reference.input(Kr), reference.signal(corner.K)
    q = abs(loop.sign) * upper(loop.B_plus_L) * call("abs", loop.slope)
    by_chord = extra + reference.signal(corner.K / 2, Kr) + k / 2 + q
    if not reference.one_period:  # one more variable would then cost more than it gains
        return call("min", by_chord, ((f + q) ** 2 + call("max", extra + held, 0) ** 2) ** HALF)
    pull = loop.K_bar * (reference.signal() - upper(loop.l) * loop.phi)
    return call("min", by_chord, _by_angle(extra, held, f, k, q + 2 * _TINY, pull))


def _by_angle(extra: Expr, held: Expr, f: Expr, k: Expr, q: Expr, pull: Expr) -> Expr:
    """The third form, where -g is at ANGLE to f, and the extreme gain adds at least `pull` along -g.

    The arguments are norms. _TINY keeps the divisions defined: an f below it is as good as a part of q, and wherever
    any push is needed, one of at least _TINY is asked.
    """
    cosine, sine = call("cos", ANGLE), call("sin", ANGLE)
    along = call("max", -held, call("min", held, (f**2 + held**2 - k**2) / (2 * call("max", f, _TINY))))
    across = call("max", held**2 - along**2, 0) ** HALF  # with `along`, the parts of f + k along f and across it
    push = call("max", extra + call("min", held, along * cosine + across * sine) + _TINY, 0)
    share = call("min", 1, push / call("max", pull + f * cosine - q, _TINY))
    return (push**2 + (share * (f * sine + q)) ** 2) ** HALF
