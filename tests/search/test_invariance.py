"""Units, the scale of Q and the order of the states change no verdict that has a margin."""

from dataclasses import dataclass
from functools import cache

import numpy as np
import pytest

import verifier
from verifier import Design


@dataclass(frozen=True)
class Writing:
    """One way to write a loop down. Each unit is the factor by which that quantity's numbers grow."""

    states: tuple[float, float] = (1, 1)  # undone by state_scale
    inputs: float = 1  # undone by input_scale
    all_states: float = 1  # with no scale: the envelopes grow too
    all_inputs: float = 1
    time: float = 1
    Q: float = 1
    order: tuple[int, int] = (0, 1)


WRITINGS = {
    "state units": Writing(states=(1e3, 1e-4)),
    "input units": Writing(inputs=1e-5),
    "large states, small inputs": Writing(all_states=1e4, all_inputs=1e-3),
    "small states, large inputs": Writing(all_states=1e-4, all_inputs=1e3),
    "milliseconds": Writing(time=1e3),
    "kiloseconds": Writing(time=1e-3),
    "small Q": Writing(Q=1e-8),
    "large Q": Writing(Q=1e8),
    "reordered": Writing(order=(1, 0)),
}


def decimals(values):
    return np.vectorize(lambda value: float(f"{value:.12g}"))(values).tolist()


def written(kind: str, way: Writing, bound: float = 1.0) -> Design:
    order, units = list(way.order), way.all_states * np.array(way.states)
    x, u, s = way.all_states, way.all_inputs, way.time

    def square(A):
        return decimals((np.array(A) * units[:, None] / units / s)[np.ix_(order, order)])

    def columns(B, unit=1.0):
        return decimals((np.array(B) * units[:, None] / unit / s)[order])

    B = [[1, 0.2], [0, 1]] if kind == "two inputs" else [[0], [1]]
    m = len(B[0])
    plant = {
        "A": square([[0, 1], [2, 1.5]]),
        "B": columns(B, u * way.inputs),
        "Kx_radius": decimals(0.2 * u / x),
        "state_scale": decimals(np.array(way.states)[order]),
        "input_scale": [way.inputs] * m,
    }
    reference = {"A": square([[0, 1], [-1, -2]]), "B": columns([[0], [1]]), "r": [f"0.3*sin({0.5 / s}*t)"]}
    error = {"kind": "exponential", "initial": decimals(0.3 * x), "final": decimals(0.2 * x), "rate": decimals(0.1 / s)}
    controller = {"rate_sign": 1, "Gamma": decimals(u**2 / x**2)}
    if kind == "two inputs":
        reference |= {"r": None, "r_bound": 0.3}
    constraints = {
        "one input": {"error": error},
        "state": {"state": decimals(0.6 * x)},
        "input alone": {},
    }.get(kind, {"error": error["final"]})
    if kind == "input alone":
        controller = {"Gamma": decimals(1e4 * u**2 / x**4)}
    if kind != "searched P":
        controller["Q"] = decimals(way.Q / s * np.array([[2, 0.5], [0.5, 1]])[np.ix_(order, order)])
    return Design(
        plant=plant,
        reference={key: value for key, value in reference.items() if value is not None},
        constraints=constraints | {"input": decimals(bound * u)},
        disturbance={"E": columns([[0], [1]]), "bound": 0.005},
        controller=controller,
    )


@cache
def least(kind: str) -> float:
    return verifier.budget(written(kind, Writing()), floor=False).peak


CASES = [
    *[("two inputs", name) for name in WRITINGS],
    *[("input alone", name) for name in WRITINGS if "Q" not in name],  # in its law, the scale of Q multiplies Gamma
    *[("one input", name) for name in ("milliseconds", "small Q")],
    *[("state", name) for name in ("state units", "large Q")],
    *[("searched P", name) for name in ("milliseconds", "large states, small inputs")],
]


@pytest.mark.parametrize(("kind", "name"), CASES)
def test_certification_ends_at_the_same_input_bound(kind, name):
    above, below = (
        verifier.check(written(kind, WRITINGS[name], share * least(kind)), witness=False) for share in (1.02, 0.98)
    )
    assert (above.verdict, below.verdict) == ("certified", "undecided"), above.summary


@pytest.mark.parametrize("name", WRITINGS)
def test_an_input_bound_far_too_small_is_refuted(name):
    assert verifier.check(written("two inputs", WRITINGS[name], 0.2 * least("two inputs"))).verdict == "refuted"
