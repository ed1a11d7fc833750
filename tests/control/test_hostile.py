"""Certified random designs under hostile commands, noise and disturbances.

Of the product, only `check` and `Controller.step` are called. The plant, its lag and delay, the reference model and the
limits are all worked out here, from the numbers that were drawn, by Runge-Kutta steps between the samples.
"""

from collections import deque
from functools import cache
from types import SimpleNamespace

import numpy as np
import pytest
from scipy.linalg import solve_continuous_are

import verifier
from verifier.control import step

PERIOD, SAMPLES, PARTS = 0.05, 160, 4
FEATURES = [
    {"delay", "weak", "range"},
    {"lag", "rate", "shrinking"},
    {"ball of inputs", "ball of plants", "two inputs"},
    {"two inputs", "delay", "derating"},
    {"lag", "delay", "weak", "range", "rate"},
]


def drawn(seed):
    """A mildly unstable plant with two states. Each has noise, a disturbance, a box of starts and a limited output."""
    random, has = np.random.default_rng(seed), FEATURES[seed % len(FEATURES)].__contains__
    m = 2 if has("two inputs") else 1
    A = np.round(np.array([[-0.5, 1], [0.4, 0]]) + random.uniform(-0.2, 0.2, (2, 2)), 2)
    B = np.round(np.array([[0, 1], [1, 0]])[:, :m] + random.uniform(-0.2, 0.2, (2, m)), 2)
    K = np.round(B.T @ solve_continuous_are(A, B, np.eye(2), np.eye(m)), 1)
    return SimpleNamespace(
        has=has,
        m=m,
        A=A,
        B=B,
        Ar=np.round(A - B @ K, 6),
        Br=B[:, :1],
        C=np.round(random.uniform(0.3, 1, 2), 2),
        spread=0.05 * has("range"),
        radius=0.05 * has("ball of plants"),
        least=0.8 if has("weak") else 1,
        low=-np.round(random.uniform(2, 3, m), 1),
        high=np.round(random.uniform(2, 3, m), 1),
        fading=0.3 * has("derating"),
        rate=20.0 if has("rate") else np.inf,
        lag=0.08 * has("lag"),
        delay=int(random.integers(1, 3)) * has("delay"),
        noise=np.round(random.uniform(0.002, 0.006, 2), 4),
        d_bar=round(random.uniform(0.02, 0.04), 3),
        within=np.round(random.uniform(0.03, 0.08, 2), 2),
        extra=0.2 * has("shrinking"),
        error=0.5,
        top=0.55,
    )


def design_of(c):
    A = c.A.tolist()
    A[1][0] = f"{A[1][0]} + p"
    document = {
        "parameters": {"p": [-c.spread, c.spread] if c.spread else 0},
        "plant": {"A": A, "B": c.B, "effectiveness": [c.least, 1], "Kx_radius": c.radius},
        "reference": {"A": c.Ar, "B": c.Br, "r": ["0.2*sin(0.5*t)"]},
        "actuators": {"lag": c.lag},
        "outputs": {"y": {"C": c.C, "high": c.top}},
        "constraints": {"error": f"{c.error} + {c.extra}*exp(-0.3*t)"},
        "sampling": {"period": PERIOD, "delay": c.delay, "noise": c.noise},
        "disturbance": {"bound": c.d_bar},
        "initial": {"within": c.within},
    }
    if c.has("ball of inputs"):
        document["constraints"]["input"] = c.high[0]
    else:
        high = [f"{high} + {c.fading}*exp(-t)" for high in c.high]
        document["actuators"] |= {"low": c.low, "high": high, "rate": c.rate}
    return verifier.Design.from_dict(document)


@cache
def certified(seed):
    result = verifier.check(design_of(drawn(seed)), witness=False)
    assert result.verdict == "certified", result.summary
    return result.design


def attack(seed, tactic):
    """The greatest share of each limit that one hostile run uses."""
    c, random, controller = drawn(seed), np.random.default_rng([seed, tactic]), verifier.Controller(certified(seed))
    aim = c.C / np.linalg.norm(c.C) if tactic == 0 else unit(random.standard_normal(2))
    A = c.A + [[0, 0], [c.spread * (-1) ** tactic, 0]] + c.radius * c.B @ np.outer(unit(c.B.T @ aim), aim)
    B = c.B * (c.least if tactic < 2 else 1)
    x, x_r, a, last = c.within * np.sign(aim), np.zeros(2), np.zeros(c.m), np.zeros(c.m)
    waiting, used = deque([last] * c.delay), {"error": 0, "output": 0, "actuator": 0, "rate": 0}

    def slope(z, acting, r, d):
        delivered = z[4:] if c.lag else acting
        moves = [A @ z[:2] + B @ delivered + d, c.Ar @ z[2:4] + c.Br @ r, (acting - z[4:]) / (c.lag or np.inf)]
        return np.concatenate(moves)

    for k in range(SAMPLES):
        t, e = k * PERIOD, x - x_r
        if tactic == 1 and k % 25 == 24:  # swing the error from one side to the other
            aim = -aim
        outward = unit(e) if tactic == 2 else aim
        r, command = np.array([0.2 * np.sin(0.5 * t)]), 1e3 * unit(B.T @ (outward + 0.5 * A.T @ outward))
        if tactic == 2 and random.random() < 0.2:
            command = random.choice([np.nan, np.inf, 1e300, 0.0, -1e3], c.m)
        u = controller.step(t, x - c.noise * np.sign(outward), r, PERIOD, command=command)
        high = c.high + c.fading * np.exp(-(k + c.delay + 1) * PERIOD)
        share = np.linalg.norm(u) / c.high[0] if c.has("ball of inputs") else np.maximum(u / high, u / c.low).max()
        used["actuator"] = np.maximum(used["actuator"], share)
        used["rate"] = np.maximum(used["rate"], np.abs(u - last).max() / (c.rate * PERIOD))
        waiting.append(last := u)
        acting, z, h = waiting.popleft(), np.concatenate([x, x_r, a]), PERIOD / PARTS
        for part in range(1, PARTS + 1):
            held = (acting, r, c.d_bar * outward)
            k1 = slope(z, *held)
            k2 = slope(z + h / 2 * k1, *held)
            k3 = slope(z + h / 2 * k2, *held)
            z = z + h / 6 * (k1 + 2 * k2 + 2 * k3 + slope(z + h * k3, *held))
            envelope = c.error + c.extra * np.exp(-0.3 * (t + part * h))
            used["error"] = np.maximum(used["error"], np.linalg.norm(z[:2] - z[2:4]) / envelope)
            used["output"] = np.maximum(used["output"], c.C @ z[:2] / c.top)
        x, x_r, a = z[:2], z[2:4], z[4:]
    return used


def unit(vector):
    return vector / (np.linalg.norm(vector) or 1)


def no_limit_breaks(seed):
    runs = [attack(seed, tactic) for tactic in range(3)]
    for used in runs:
        assert used["error"] < 1 and used["output"] < 1, f"a state broke its limit: {used}"
        assert used["actuator"] <= 1 + 1e-12 and used["rate"] <= 1 + 1e-12, f"a command broke its limit: {used}"
    return max(max(used["error"], used["output"]) for used in runs)


@pytest.mark.parametrize("seed", range(len(FEATURES)))
def test_no_limit_breaks(seed):
    assert no_limit_breaks(seed) > 0.5, "the attack is too weak to show anything"


@pytest.mark.parametrize("seed", range(len(FEATURES)))
def test_without_the_guard_one_does(seed, monkeypatch):
    monkeypatch.setattr(step, "_guarded", lambda backup, wish, *rest: wish)
    with pytest.raises(AssertionError, match="a state broke its limit"):
        no_limit_breaks(seed)
