"""How large an expression is, so that reading one, and differentiating it later, both end soon."""

from fractions import Fraction
from typing import NamedTuple

from verifier import limits
from verifier.signals.tree import Expr


class TooLarge(Exception):
    """The message says which limit is passed."""


class Measure(NamedTuple):
    """Sizes count the nodes of the tree written out in full, shared parts each time."""

    size: int
    slope_size: int  # of the derivative in t, by the chain and product rules
    depth: int


def check_number(number: Fraction | int) -> None:
    if max(number.numerator.bit_length(), number.denominator.bit_length()) > limits.NUMBER_BITS:
        raise TooLarge("a number in it has too many digits")


def measure(node: Expr, parts: list[Measure]) -> Measure:
    """A rule for `fold`. Raises TooLarge."""
    size, slope_size = 1 + sum(part.size for part in parts), sum(part.slope_size for part in parts)
    match node.op:
        case "const":
            check_number(node.data)
        case "sum":
            for number in (node.data[0], *node.data[1]):
                check_number(number)
        case "product":
            if len(parts) > limits.FACTORS:
                raise TooLarge(f"a product in it has more than the limit of {limits.FACTORS} factors")
            for exponent in node.data:
                check_number(exponent)
                if abs(exponent) > limits.EXPONENT:
                    raise TooLarge(f"an exponent in it is above the limit of {limits.EXPONENT}")
            slope_size += size * sum(0 in factor.variables for factor in node.args)
        case _ if 0 in node.variables:
            slope_size += size
    depth = 1 + max((part.depth for part in parts), default=0)
    if depth > limits.TREE_DEPTH:
        raise TooLarge(f"written out, it is more than {limits.TREE_DEPTH} operations deep")
    if size + slope_size > limits.EXPRESSION_SIZE:
        raise TooLarge(f"written out with its derivative, it has more than {limits.EXPRESSION_SIZE} terms")
    return Measure(size, slope_size, depth)
