"""Continuity across switches, at rational and irrational times."""

import pytest
from proof_helpers import expr

from verifier.rigorous.continuity import continuous


@pytest.mark.parametrize(
    "text",
    [
        "(1+cos(pi*t/5))*window(t,0,5)",
        "sin(pi*t)*window(t,1,3)",
        "(cos(pi*t/3)-1/2)*step(1-t)",
        "(t-pi)*step(t-pi)",
        "(t-pi)*step(pi-t)+(t-2*pi)^2*step(t-2*pi)",
        "sin(t)*window(t,pi,2*pi)",
        "(t-sqrt(2))*step(t-sqrt(2))*step(t-1)",
        "step(t+pi)",
        "(t-1)*(t-pi)*window(t,1,pi)",
        "step(t-pi)*(t-5)*step(t-5)",
        "step(t-pi)*(t-1)*step(1-t)",
    ],
)
def test_sides_that_meet_are_continuous(text):
    assert continuous(expr(text))


@pytest.mark.parametrize(
    "text",
    [
        "(1+cos(pi*t/5))*window(t,0,4.999999999999)",
        "(t-3.14159265358979323846)*step(t-pi)",
        "step(t-1)+(t-2)*step(t-2)",
        "(t-1)*step(t-1)+step(t-2)",
        "step(t-pi)+(t-5)*step(t-5)",
        "step(t-pi)+(t-1)*step(t-1)",
        "step(t-pi)+(t-2*pi)*step(t-2*pi)",
        "(t-pi)*step(t-pi)+step(t-2*pi)",
        "step(pi-t)",
        "step(t-pi)*step(pi-t)",
        "step(t-pi)+step(pi-t)",
        "step(-pi*t)",
        "step(sin(t))",
        "step(t-pi)+step(t-sqrt(9.869604401089358618834490999876))",
        "step(t-pi)*step(pi-abs(sin(1)^2+cos(1)^2-1)-t)",
        "step(1-t)*step(pi-3.14159265358979323846)",
        "square(t-1)",
        "(t-1)*square(t-1)",
        "step(t-pi)-step(t-pi-1e-30)",
        "(t-pi)*step(t-pi)+step(t-pi-1e-30)",
    ],
)
def test_a_jump_however_small_or_short_is_not(text):
    assert not continuous(expr(text))
