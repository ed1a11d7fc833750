"""Expressions over a box of parameters, against their extremes in closed form."""

from fractions import Fraction

import pytest

from verifier.rigorous.ranges import enclose_over, nonnegative_over
from verifier.signals.parse import parse
from verifier.signals.tree import param

BOX = {"a": (Fraction(1, 10), Fraction(1)), "b": (Fraction(1, 3), Fraction(7, 10))}


def of(text):
    return parse(text, {name: param(name) for name in BOX}).expr


@pytest.mark.parametrize(
    ("text", "low", "high"),
    [("a", 0.1, 1), ("-a", -1, -0.1), ("a/b", 1 / 7, 3), ("(a-0.5)^2-b", -0.7, 0.25 - 1 / 3)],
)
def test_a_range_is_enclosed_closely(text, low, high):
    found = enclose_over(of(text), BOX)
    assert low - 1e-2 < found.lo <= low and high <= found.hi < high + 1e-2


@pytest.mark.parametrize(
    "text", ["1-a^2", "a-0.1", "(a-0.1)*(1-a)", "0.7-a*b", "a*b-1/30", "a-b+0.6", "1.49-a^2-b^2", "0.2-a*max(b-0.5,0)"]
)
def test_zero_may_be_touched_at_the_edge_but_not_passed(text):
    assert nonnegative_over(of(text), BOX)
    assert not nonnegative_over(of(f"{text}-1e-25"), BOX)


@pytest.mark.parametrize(
    "text",
    [
        "(a-0.3)^2-1e-12",
        "(a-0.8)^2-1e-12",
        "(a-0.55)^2+(b-0.5)^2-1e-12",
        "(a-0.55)^2+b-1/3-1e-12",
        "a+b-2*step(a-0.5)",
        "a*b*(1-2*step(a-0.5))",
        "step(0.5-a*b)*2+a+b-2",
        "square(5*a*b)",
        "exp(5*a*b)/100+square(5*a*b)+0.5",
        "square(5*a)+a+b-1.2",
        "1-2*step(a-0.55)*step(0.55-a)",
    ],
)
def test_a_dip_or_a_jump_inside_the_box_is_seen(text):
    assert not nonnegative_over(of(text), BOX)
