"""What the sharp condition asks of the input bound at each time."""

from fractions import Fraction

from verifier.proof.enclose import upper
from verifier.proof.loop import Loop
from verifier.proof.plants import Corner
from verifier.signals.tree import HALF, ZERO, Expr, call

_TINY = Fraction(1, 10**30)
_LEAST_COSINE = Fraction(1, 40)


def source_sizes(loop: Loop) -> dict[str, Expr]:
    """Bounds on |z| for the three things that can push the error: d, and x_r and r where matching fails."""
    return {"d": loop.d_bar, "x": loop.reference.signal(), "r": loop.reference.r_size}


def holding(loop: Loop, corner: Corner) -> Expr:
    """|f + k|: the input that holds this plant on the reference."""
    return loop.reference.signal(corner.K, loop.problem.Kr)


def uncertainty(loop: Loop) -> Expr:
    return loop.R * loop.reference.signal() if loop.R else ZERO


def demand(loop: Loop, corner: Corner, spare: Expr) -> Expr:
    """An input bound above this leaves `spare`, which is c phi, to push against the barrier.

    With several inputs the saturated u keeps the direction of v, which f turns away from -g. Each of the three forms
    bounds that loss in another way, and any one is enough at each time.
    """
    reference, Kr = loop.reference, loop.problem.Kr
    extra = spare + uncertainty(loop)
    along = extra + holding(loop, corner)
    if loop.problem.m == 1:
        return along
    q = abs(loop.sign) * upper(loop.B_plus_L) * call("abs", loop.slope)
    by_chord = extra + reference.signal(corner.K / 2, Kr) + reference.signal(corner.K) / 2 + q
    along, sideways = call("max", along, 0), reference.input(Kr) + q
    by_saturation = (sideways**2 + along**2) ** HALF
    if loop.problem.r is None:  # x_r may then be 0, where the last form gains nothing
        return call("min", by_chord, by_saturation)
    # The extreme gain adds a vector along -g that is at least this long, so the angle from -g to v has a small sine.
    pull = loop.K_bar * (reference.signal() - upper(loop.l) * loop.phi)
    cosine = call("max", 1 - ((sideways + _TINY) / call("max", pull, _TINY)) ** 2, 0) ** HALF
    # Below the least cosine the second term makes this form ask for more than the last, so the division stays bounded.
    by_gain = along / call("max", cosine, _LEAST_COSINE) + sideways * call("max", 2 - cosine / _LEAST_COSINE, 0)
    return call("min", by_chord, call("min", by_saturation, by_gain))
