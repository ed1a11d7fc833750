"""Expressions in t as C, against mpmath; and literals, against exact fractions."""

import re
from fractions import Fraction

import mpmath
import numpy as np
import pytest
from exported import STRICT, certificate, output

import verifier
from verifier.control.law import law_of
from verifier.design.build import build
from verifier.exporting.precision import DOUBLE, SINGLE
from verifier.exporting.signals import Signals
from verifier.exporting.source import rendered
from verifier.proof.reader import read_certificate

EXPRESSIONS = [
    "2",
    "-t/(1 + t)",
    "1 - (2 - 1/(1 + t))*(3 - exp(-t))/(2 + cos(t))",
    "sin(3*t + 1) - cos(2*pi*50.25*t)",
    "sin(-t + 0.5*sin(0.1*t))",
    "sin(1/(1 + t))",
    "square(0.7*t - 2) + square(1 - 2*sin(t))",
    "square(t + 0.5*sin(t))",
    "step(t - 0.07) - 2*step(20000000.005 - t) + step(cos(t))",
    "tanh(t - 30000000)",
    "exp(-(t - 1000000)**2)",
    "min(max((t - 25000000)/4, 0), 1)",
    "(t - 0.03)*step(t - 0.03) - max(0, t - 3) + abs(t - 2) - abs(4 - t) + min(t, 5)*sin(t)/5",
    "abs(sin(t))**3 + sqrt(2 + cos(t)) - log(2 + sin(t))",
    "sqrt(2)*t**7*exp(-t)/1000",
    "(1 + t)**(-0.3) + pi/(1 + t**2)",
]
SAMPLES = [0, 1, 6, 7, 8, 700, 12345, 10**8 + 50, 2 * 10**9, 2 * 10**9 + 1, 25 * 10**8 + 123, 3 * 10**9 - 77, 2**32 + 5]
PRELUDE = """
#include <math.h>
#include <stdio.h>
typedef %s c_real;
typedef struct { long long sample; } c_state;
#define c_PERIOD ((c_real)0.01)
c_real c_lesser(c_real a, c_real b) { return a < b ? a : b; }
c_real c_greater(c_real a, c_real b) { return a > b ? a : b; }
c_real c_between(c_real a, c_real low, c_real high) { return c_lesser(c_greater(a, low), high); }
"""
MAIN = """
int main(void) {
    const c_state states[] = {%s};
    c_real r[%d];
    for (unsigned k = 0; k < sizeof states / sizeof *states; k++) {
        c_reference(&states[k], r);
        for (unsigned i = 0; i < sizeof r / sizeof *r; i++) printf("%%.17g ", (double)r[i]);
    }
    return 0;
}
"""


def signals_of(precision, r=("0",), **actuators):
    """Of the servo with other signals. Nothing is proved of them."""
    design = read_certificate(certificate("servo")).design
    reference = design["reference"] | {"r": list(r), "B": [[0] * len(r)] * 2}
    guard = design["guard"] | {"L0": [[0] * len(r)]}
    problem = build(design | {"reference": reference, "guard": guard, "actuators": design["actuators"] | actuators})
    law = law_of(problem)
    return Signals(problem, law, "c", precision), law


def exact(expression, k):
    """This evaluates the tests' own strings, with each decimal taken exactly."""
    names = vars(mpmath) | {
        "step": lambda u: int(u >= 0),
        "square": lambda u: 1 if u % (2 * mpmath.pi) < mpmath.pi else -1,
    }
    with mpmath.workdps(40):
        text = re.sub(r"\d+\.\d+", lambda number: f"mpf('{number[0]}')", expression)
        return float(eval(text, names | {"t": mpmath.mpf(k) / 100}))


@pytest.mark.parametrize("precision", [DOUBLE, SINGLE], ids=lambda precision: precision.word)
def test_every_function_keeps_its_accuracy_for_a_year(precision, tmp_path):
    """A double holds the time to 4 ns after a year, and the fastest wave here turns 50 times a second."""
    signals, law = signals_of(precision, EXPRESSIONS)
    main = MAIN % (", ".join(f"{{{k}}}" for k in SAMPLES), len(EXPRESSIONS))
    code = rendered("signals.c.j2", "c", precision, {"signals": signals, "law": law})
    (tmp_path / "r.c").write_text(PRELUDE % precision.c_type + code + main)
    output("clang", "-std=c99", *STRICT, tmp_path / "r.c", "-lm", "-o", tmp_path / "r")
    found = np.array(output(tmp_path / "r").split(), dtype=float).reshape(len(SAMPLES), -1)
    for k, row in zip(SAMPLES, found, strict=True):
        tolerance = 2e-6 if precision.single or k > 10**5 else 1e-11
        assert row == pytest.approx([exact(expression, k) for expression in EXPRESSIONS], abs=tolerance), k
    assert max(signal.shares.max() for signal in signals.r) < 1e-5


def test_a_signal_that_a_float_cannot_follow_is_noticed():
    chirp = signals_of(SINGLE, ["sin(t**2)"])[0].r[0]
    assert chirp.shares[:100].max() < 1e-6 and chirp.shares.max() > 1


@pytest.mark.parametrize(("precision", "limit"), [(SINGLE, "2 + sin(t**2)"), (DOUBLE, "exp(t)/(1 + exp(t))")])
def test_a_limit_that_cannot_be_computed_for_a_year_is_refused(precision, limit):
    with pytest.raises(
        verifier.VerifierError, match=rf"actuators.high of plate_angle: .* in {precision.word} precision"
    ):
        signals_of(precision, high=[limit])


def test_a_limit_whose_terms_cancel_is_moved_in_by_more_than_it_loses():
    (high,) = signals_of(SINGLE, high=["100.0524 - 100*tanh(2 + t)**0.001"])[0].high
    assert high.errors.max() > 20 * high.relative * high.exact.max()
    assert (high.absolute + high.relative * high.exact >= 2 * high.errors).all()


@pytest.mark.parametrize("limit", ["0.1", "0.2618", "-0.2618", "12", "0", "1e-60", "-1e-60", "1/3"])
def test_a_constant_limit_is_the_nearest_float_inside(limit):
    limit = Fraction(limit)
    low, high = (np.float32(SINGLE.literal(SINGLE.inwards(limit, side))[:-1]) for side in ("low", "high"))
    assert Fraction(float(high)) <= limit <= Fraction(float(low))
    assert low - high <= max(np.spacing(abs(high)), np.finfo(np.float32).tiny) * (float(high) != limit)


def test_a_number_beyond_a_float_is_refused():
    with pytest.raises(verifier.VerifierError, match=r"1e\+39, which no float can"):
        SINGLE.literal(1e39)
