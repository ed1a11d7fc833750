"""The grammar of expressions, exact numbers, and envelopes."""

import math
import time
from decimal import Decimal, localcontext
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from verifier.signals.envelopes import convergence_time, envelope, scaled
from verifier.signals.floats import sample
from verifier.signals.numbers import constant, nearest, plain, signal
from verifier.signals.parse import ExpressionError, Scope, parse
from verifier.signals.tree import const, param

seeded = settings(derandomize=True, database=None, deadline=None, max_examples=150)
TIMES = np.array([0.3, 1.0, 2.5, 7.0])


@pytest.mark.parametrize(
    ("text", "function"),
    [
        ("1.7 + 3.3/(1 + t)", lambda t: 1.7 + 3.3 / (1 + t)),
        ("-t^2 + 2**-t", lambda t: -(t**2) + 2.0**-t),
        ("2^3^0.5 - 8/4/2*t", lambda t: 2 ** (3**0.5) - t),
        ("2×t − π", lambda t: 2 * t - np.pi),
        ("t²³/10¹⁸ + t⁻¹", lambda t: t**23 / 1e18 + 1 / t),
        ("e^(-t) + e^-t*3", lambda t: 4 * np.exp(-t)),
        ("t.^2 .* sin(t)./2", lambda t: t**2 * np.sin(t) / 2),
        ("SIN(t) + Max(t, 1, 2)", lambda t: np.sin(t) + np.maximum(t, 2)),
        ("window(t, 1, 2.5) + 2*step(t - 2.5)", lambda t: np.array([0, 1, 2, 2])),
        ("square(2*t)", lambda t: np.sign(np.sin(2 * t))),
        ("sqrt(t)*log(t) + abs(tanh(1 - t))", lambda t: np.sqrt(t) * np.log(t) + abs(np.tanh(1 - t))),
    ],
)
def test_an_expression_has_its_usual_value(text, function):
    assert sample(parse(text).expr, TIMES) == pytest.approx(function(TIMES))


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("print(1)", "'print' is neither"),
        ("t.__class__", "unexpected '.'"),
        ("__import__('os')", "'__import__' is neither"),
        ("2t", "2*t"),
        ("sin 0.5t", "sin(0.5*t)"),
        ("0,5*t", "with a point"),
        ("ln(t)", "'log'"),
        ("omega*t", "'omega'"),
        ("(1 + t", "ends too early"),
        ("  ", "empty"),
        ("1/0", "divides by zero"),
        ("sqrt(-1)", "root of a negative"),
        ("window(t, 2, 1)", "b is before a"),
    ],
)
def test_what_is_not_an_expression_is_refused_with_its_cause(text, words):
    with pytest.raises(ExpressionError) as caught:
        parse(text)
    assert words in str(caught.value)


HUGE = {
    "tower": "9**9**9",
    "powers": "((9^200)^200)^200",
    "exponent": "1e999999999",
    "digits": "1" * 5000,
    "length": "t+" * 6000 + "t",
    "brackets": "(" * 3000 + "t" + ")" * 3000,
    "signs": "-" * 3000 + "t",
    "fractions": "+".join(f"1/{10**9 + i}^200" for i in range(400)),
    "factors": "*".join(f"(t+{i})" for i in range(900)),
    "doubling": "window(" * 19 + "t" + ",1,2)" * 19,
    "chains": "min(" * 30 + "t" + (",sin(t)" * 30 + ")") * 30,
}


@pytest.mark.parametrize("text", HUGE.values(), ids=HUGE)
def test_a_huge_expression_is_refused_at_once(text):
    start = time.process_time()
    with pytest.raises(ExpressionError):
        parse(text)
    assert time.process_time() - start < 1


def test_long_series_and_polynomials_are_within_the_limits():
    series = "+".join(f"sin({k}*t)/{k}" for k in range(1, 300))
    horner = "1+t/9*(" * 15 + "1" + ")" * 15
    assert sample(parse(series).expr, TIMES) == pytest.approx(sum(np.sin(k * TIMES) / k for k in range(1, 300)))
    assert sample(parse(horner).expr, TIMES) == pytest.approx(np.polyval(np.ones(16), TIMES / 9))


def test_the_expressions_of_one_design_share_a_limit():
    scope = Scope(wave=parse("+".join(f"sin({k}+pi)" for k in range(500))).expr)
    with pytest.raises(ExpressionError, match="other expressions"):
        for _ in range(1000):
            parse("wave", scope)


def test_parameters_named_like_constants_are_the_users():
    names = {"E": const(2), "gamma": const(3), "lambda": const(5), "e": const(7)}
    assert parse("E*gamma*lambda + e^2", names).expr.rational == 79


def test_cancelling_does_not_hide_where_an_expression_is_undefined():
    parsed = parse("(t - 1)/(t - 1)")
    assert parsed.expr.rational == 1
    assert [(need.relation, float(sample(need.operand, 1.0))) for need in parsed.domain] == [("nonzero", 0)]


def test_an_irrational_constant_is_rounded_to_thirty_digits():
    with localcontext(prec=30):
        assert nearest(constant("sqrt(2)", {})) == Decimal(2).sqrt()
        assert nearest(constant("-exp(-30)", {})) == -Decimal(-30).exp()
    assert nearest(constant("sin(pi)", {})) == 0


@pytest.mark.parametrize("text", ["t", "k", "k/k", "log(3 - pi)", "0*sqrt(-pi)", "1/sin(pi)", "exp(exp(exp(99)))"])
def test_a_constant_must_be_one_and_have_a_value(text):
    with pytest.raises(ExpressionError):
        constant(text, {"k": param("k")})


@seeded
@given(st.fractions(-(10**30), 10**30, max_denominator=10**25) | st.decimals(-1000, 1000, places=22).map(Fraction))
def test_a_plain_number_means_exactly_what_it_was_made_from(number):
    assert signal(plain(number), {}).expr.rational == number


def _joined(parts):
    return st.builds(
        lambda a, sign, b: (f"({a[0]}){sign}({b[0]})", {"+": a[1] + b[1], "-": a[1] - b[1], "*": a[1] * b[1]}[sign]),
        parts,
        st.sampled_from("+-*"),
        parts,
    ) | st.builds(lambda a, name: (f"{name}({a[0]})", getattr(np, name)(a[1])), parts, st.sampled_from(["sin", "abs"]))


@seeded
@given(st.recursive(st.sampled_from([("t", TIMES), ("0.1", 0.1), ("-2", -2.0), ("pi", np.pi)]), _joined, max_leaves=10))
def test_random_expressions_agree_with_numpy(case):
    assert sample(parse(case[0]).expr, TIMES) == pytest.approx(case[1] + 0 * TIMES, abs=1e-7)


TOKENS = [*"tk02(),+-*/^π²' ", ".5", "1e99", "pi", "sqrt(", "log(", "min(", "exp("]


@seeded
@given(st.lists(st.sampled_from(TOKENS)))
def test_any_text_is_read_or_refused_with_our_error(tokens):
    try:
        variables = parse("".join(tokens), {"k": param("k")}).variables
    except ExpressionError as error:
        assert str(error).endswith((".", "?"))
    else:
        assert variables <= {0, "k"}


ENVELOPES = [
    (0.5, lambda t: 0.5 + 0 * t),
    ("1 + exp(-t)", lambda t: 1 + np.exp(-t)),
    ({"kind": "ppf", "initial": 2, "final": 0.5, "kappa": 4, "nu": 1.5}, lambda t: 0.5 + 1.5 / (1 + 4 * t**1.5)),
    ({"Kind": "PPF", "initial": "pi", "Final": 0, "kappa": 1, "nu": 0.5}, lambda t: np.pi / (1 + t**0.5)),
    ({"kind": "exponential", "initial": 1, "final": 3, "rate": 0.2}, lambda t: 3 - 2 * np.exp(-0.2 * t)),
    ({"kind": "table", "t": [0.3, 1, 2.5], "value": [4, "2", 3]}, lambda t: np.array([4, 2, 3, 3])),
]


@pytest.mark.parametrize(("spec", "function"), ENVELOPES)
def test_an_envelope_and_its_multiple_follow_their_formula(spec, function):
    stated = envelope(spec)
    multiple = envelope(scaled(stated.spec, Fraction(4, 3)))
    assert sample(stated.expr, TIMES) == pytest.approx(function(TIMES))
    assert sample(multiple.expr, TIMES) == pytest.approx(4 / 3 * function(TIMES))
    assert multiple.kind == stated.kind


def test_scaling_multiplies_decimals_exactly():
    assert 0.1 * 3.0 != 0.3
    assert scaled(0.1, 3.0) == 0.3


def test_a_ppf_passes_its_threshold_at_its_settling_time():
    ppf = envelope({"kind": "ppf", "initial": 1, "final": 0.1, "nu": 1.5, "settle_time": 3, "threshold": 0.15})
    assert sample(ppf.expr, 3.0) == pytest.approx(0.15)
    assert convergence_time(ppf) == pytest.approx((3, 0.15))


def test_without_a_threshold_convergence_is_to_five_percent_of_the_gap():
    ends = {"initial": 3, "final": 1}
    assert convergence_time(envelope({"kind": "exponential", "rate": 2, **ends})) == pytest.approx(
        (math.log(20) / 2, 1.1)
    )
    assert convergence_time(envelope({"kind": "ppf", "kappa": 2, "nu": 2, **ends})) == pytest.approx((9.5**0.5, 1.1))
    assert convergence_time(envelope({"kind": "ppf", "kappa": 0, **ends})) is None
    assert convergence_time(envelope(1)) is None


@pytest.mark.parametrize(
    ("spec", "words"),
    [
        ({"initial": 1}, "no kind"),
        ({"kind": "ppf", "initial": 1, "final": 0.1, "kapa": 1}, "Did you mean 'kappa'"),
        ({"kind": "ppf", "initial": 1, "final": 0.1, "settle_time": 1}, "with threshold"),
        ({"kind": "ppf", "initial": 1, "final": 0.1, "settle_time": 1, "threshold": 0.05}, "between"),
        ({"kind": "ppf", "initial": "t", "final": 0.1, "kappa": 1}, "in initial"),
        ({"kind": "exponential", "initial": 1, "final": 0.1}, "needs rate"),
        ({"kind": "table", "t": [0, 1, 1], "value": [1, 2, 3]}, "time 3"),
        ({"kind": "table", "t": [0, 1], "value": [1]}, "2 times but 1 values"),
        ({"kind": "table", "t": list(range(5001)), "value": [1]}, "limit"),
        ([1, 2], "bounds a norm"),
        (True, "not true"),
        (math.inf, "not a finite"),
    ],
)
def test_a_faulty_envelope_is_refused_with_its_cause(spec, words):
    with pytest.raises(ExpressionError, match=words):
        envelope(spec)
