"""Algebra on sums of words: scalar multiples of products of noncommutative symbols."""

from collections.abc import Mapping

from sympy import Add, Expr, Function, Mul, Symbol, expand_mul

from verifier.symbolic.symbols import TRANSPOSE, TRANSPOSED, e

_t = Symbol("t")


def split(expr: Expr) -> dict[Expr, Expr]:
    """Each word of an expression, with its scalar coefficient."""
    found: dict[Expr, Expr] = {}
    for term in Add.make_args(expand_mul(expr)):
        scalars, letters = term.args_cnc()
        word = Mul(*letters)
        found[word] = found.get(word, 0) + Mul(*scalars)
    return {word: weight for word, weight in found.items() if weight != 0}


def transpose(expr: Expr) -> Expr:
    return Add(*(weight * Mul(*Mul.make_args(word)[::-1]).xreplace(TRANSPOSE) for word, weight in split(expr).items()))


def trace(expr: Expr) -> Expr:
    """The trace, in a normal form. A scalar such as e'Pe is its own trace.

    Transposing or rotating a word leaves its trace alone, so one spelling stands for all of them, and terms that are
    equal for that reason cancel.
    """
    return expand_mul(Add(*(weight * _spelling(word) for word, weight in split(expr).items())))


def _spelling(word: Expr) -> Expr:
    forward = Mul.make_args(word)
    backward = tuple(letter.xreplace(TRANSPOSE) for letter in forward[::-1])
    rotations = [letters[cut:] + letters[:cut] for letters in (forward, backward) for cut in range(len(letters))]
    return Mul(*min(rotations, key=_preference))


def _preference(letters: tuple[Expr, ...]) -> tuple[bool, bool, int, list[str]]:
    """Start with e', or else with some transpose, and use few transposes."""
    names = [letter.as_base_exp()[0].name for letter in letters]
    transposes = sum(letter in TRANSPOSED for letter in letters)
    return letters[0] != TRANSPOSE[e], letters[0] not in TRANSPOSED, transposes, names


def along(expr: Expr, flow: Mapping[Symbol, Expr]) -> Expr:
    """The time derivative, where each symbol in `flow` moves at the rate given there and the others are constant."""
    rates = dict(flow)
    rates |= {TRANSPOSE[symbol]: transpose(rate) for symbol, rate in flow.items() if symbol in TRANSPOSE}
    paths = {symbol: Function(symbol.name, commutative=symbol.is_commutative)(_t) for symbol in rates}
    back = {path: symbol for symbol, path in paths.items()}
    back |= {path.diff(_t): rates[symbol] for symbol, path in paths.items()}
    return expr.xreplace(paths).diff(_t).xreplace(back)
