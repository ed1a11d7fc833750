"""Seeded random designs of every kind that the verifier accepts. Each choice is noted, so that kinds can be counted."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.linalg import solve_continuous_lyapunov

from tools.soundness.model import Document
from tools.soundness.signals import Array


@dataclass(frozen=True)
class Drawn:
    design: Document
    kinds: dict[str, str]
    condition: Any  # None leaves it to the verifier
    shapes: dict[str, Any]  # for budget and for tighten
    headroom: float  # tighten is given this multiple of the least budget


def draw(seed: int, index: int) -> Drawn:
    return _Dice(np.random.default_rng([seed, index])).design(f"random-{seed}-{index}")


def _short(number: float) -> float:
    return float(f"{number:.3g}")


def _rows(array: Array) -> list[Any]:
    """As decimals, so that a plant which is meant to match does so exactly."""
    return (np.round(array, 9) + 0.0).tolist()


class _Dice:
    def __init__(self, rng: np.random.Generator) -> None:
        self.rng, self.kinds = rng, dict[str, str]()

    def pick(self, topic: str, **weights: float) -> str:
        shares = np.array(list(weights.values()), dtype=float)
        self.kinds[topic] = str(self.rng.choice(list(weights), p=shares / shares.sum()))
        return self.kinds[topic]

    def size(self, low: float, high: float) -> float:
        return _short(np.exp(self.rng.uniform(np.log(low), np.log(high))))

    def matrix(self, *shape: int, spread: float = 1.0) -> Array:
        return np.round(spread * self.rng.normal(size=shape), 2)

    def definite(self, n: int) -> Array:
        root = np.round(self.matrix(n, n, spread=0.4), 1)
        return root @ root.T + np.eye(n)

    def design(self, name: str) -> Drawn:
        n = int(self.pick("states", **{"1": 35, "2": 45, "3": 13, "4": 7}))
        m = 1 if self.pick("inputs", one=2, several=n > 1) == "one" else int(self.rng.integers(2, min(n, 3) + 1))
        self.n, self.m = n, m
        limits = self.pick("constraints", error_input=60, state_input=16, error_only=7, state_only=5, input_only=12)
        scaled = self.pick("scales", none=3, stated=1) == "stated"
        self.scale = self.rng.choice([0.1, 0.5, 2, 10], n) if scaled else np.ones(n)
        self.input_scale = self.rng.choice([0.1, 0.5, 2, 10], m) if scaled else np.ones(m)
        self.width = self.size(0.1, 2)
        self.document: Document = {"name": name, "plant": {}, "constraints": {}, "controller": {}}
        if scaled:
            self.document["plant"] |= {"state_scale": _rows(self.scale), "input_scale": _rows(self.input_scale)}
        self.reference()
        self.plant()
        self.controller(limits == "input_only")
        self.constraints(limits)
        self.start()
        self.disturbance()
        condition = self.pick("condition", best=4, repaired=limits != "input_only")
        shapes = {
            "budget": self.pick(
                "budget", constant=8, scaled=8 * ("input" in limits), ppf=1, exponential=1, pointwise=1
            ),
            "tighten": self.pick("tighten", constant=10, scaled=30, ppf=0.3, exponential=0.3, pointwise=0.3),
        }
        return Drawn(self.document, self.kinds, None if condition == "best" else condition, shapes, self.size(1, 1.5))

    def in_units(self, A: Array) -> Array:
        return A * self.scale[:, None] / self.scale

    def reference(self) -> None:
        n, m = self.n, self.m
        self.Ar = self.matrix(n, n, spread=0.5)
        self.Ar -= round(np.linalg.eigvals(self.Ar).real.max() + self.size(0.5, 1.5), 2) * np.eye(n)
        self.B = self.matrix(n, m)
        while np.linalg.svd(self.B, compute_uv=False)[-1] < 0.4:
            self.B = self.matrix(n, m)
        Br = self.B @ (np.eye(m) + np.round(self.matrix(m, m, spread=0.3), 1))
        if self.pick("reference input", matched=9, unmatched=n > m) == "unmatched":
            Br += self.matrix(n, m, spread=0.03)
        self.frequency, self.second_frequency = self.size(0.3, 1.5), self.size(0.3, 3)
        self.amplitude = _short(self.width * self.size(0.2, 3))
        reference: Document = {"A": _rows(self.in_units(self.Ar)), "B": _rows(Br * self.scale[:, None])}
        kind = self.pick(
            "reference", constant=2, sine=5, sines=2, exponential=2, square=2, window=2, general=1, bound_alone=4
        )
        if kind == "bound_alone":
            reference["r_bound"] = self.amplitude
        else:
            reference["r"] = [
                self.signal(kind if i == 0 else str(self.rng.choice([kind, "constant"]))) for i in range(m)
            ]
        self.xr0 = np.zeros(n)
        if self.pick("reference start", zero=3, elsewhere=1) == "elsewhere":
            self.xr0 = self.matrix(n, spread=self.amplitude / 2)
            reference["x0"] = _rows(self.xr0 * self.scale)
        self.drive = float(np.linalg.norm(Br, 2)) * self.amplitude
        self.reach = self.drive / -np.linalg.eigvals(self.Ar).real.max() + float(np.linalg.norm(self.xr0))
        self.document["reference"] = reference

    def signal(self, kind: str) -> str:
        a, w, start = self.amplitude, self.frequency * int(self.rng.integers(1, 3)), self.size(0.5, 30)
        half, end = _short(a / 2), round(start + self.size(0.05, 10), 3)
        forms = {
            "constant": [f"{half}", f"-{a}", "0"],
            "sine": [f"{a}*sin({w}*t)", f"{half} + {half}*cos({w}*t + 1)"],
            "sines": [f"{half}*sin({w}*t) + {half}*cos({self.second_frequency}*t)"],
            "exponential": [f"{a}*(1 - exp(-{w}*t))", f"{a}*exp(-0.2*t)*sin({w}*t)", f"{a}*exp(-{w}*t) - {half}"],
            "square": [f"{a}*square({w}*t)"],
            "window": [f"{a}*window(t, {start}, {end})", f"{half} - {a}*step(t - {start})"],
            "general": [f"{a}*tanh(2*sin({w}*t))", f"{a}*t/(1 + t^2)", f"{a}*sin({w}*t)/(1 + 0.1*t)"],
        }
        return str(self.rng.choice(forms[kind]))

    def plant(self) -> None:
        n, plant = self.n, self.document["plant"]
        plant["B"] = _rows(self.B * self.scale[:, None] / self.input_scale)
        kind = self.pick("plant", known=30, ranges=18, curved_ranges=12, ball=15, ranges_and_ball=10, no_A=10)
        if kind == "no_A":
            self.gain = self.document["controller"]["Kx_bound"] = self.size(0.2, 3)
            return
        lean = {"any": 0, "damped": 1, "undamped": -2}[self.pick("open loop", any=3, damped=1, undamped=3)]
        K = self.matrix(self.m, n, spread=0.3 if lean else 1.2)
        K += np.round(lean * self.size(0.5, 2) * np.linalg.pinv(self.B), 2)
        A = self.Ar - self.B @ K
        if self.pick("matching", matched=5, unmatched=n > self.m) == "unmatched":
            A += self.matrix(n, n, spread=0.03)
        plant["A"], self.gain = _rows(self.in_units(A)), float(np.linalg.norm(K, 2))
        if "ball" in kind:
            plant["Kx_radius"] = self.size(0.03, 0.8)
            self.gain += plant["Kx_radius"]
        if "ranges" in kind:
            self.ranges(["1/a", "a^2", "sin(2*a)", "a/b", "a*(2 - a)"] if "curved" in kind else ["a", "b", "a*b"])
        if self.pick("Kx_bound", derived=2, stated=1) == "stated":
            self.document["controller"]["Kx_bound"] = _short((self.gain + 0.05) * self.size(1.05, 3))

    def ranges(self, terms: list[str]) -> None:
        """Each term moves one column of A: along B, or in an unmatched plant along one state."""
        A, chosen = self.document["plant"]["A"], self.rng.choice(terms, int(self.rng.integers(1, 3)), replace=False)
        for term in chosen:
            change, weight = np.zeros((self.n, self.n)), round(self.size(0.1, 0.5), 1)
            along = self.B[:, self.rng.integers(self.m)]
            if self.kinds["matching"] == "unmatched":
                along = 0.2 * np.eye(self.n)[self.rng.integers(self.n)]
            change[:, self.rng.integers(self.n)] = weight * along
            self.gain += 2 * weight
            for i, j in np.argwhere(change):
                A[i][j] = f"{A[i][j]} + ({_rows(self.in_units(change))[i][j]})*({term} - 1)"
        used = [name for name in "ab" if any(name in term for term in chosen)]
        self.document["parameters"] = {name: [self.size(0.6, 0.95), self.size(1.05, 1.5)] for name in used}

    def controller(self, classical: bool) -> None:
        controller, Q = self.document["controller"], self.definite(self.n)
        kind = self.pick("Lyapunov matrix", Q=12, P=7, searched=1)
        P = solve_continuous_lyapunov(self.Ar.T, -Q)
        self.stretch = float(np.sqrt(np.linalg.cond(P)))
        if kind == "Q":
            controller["Q"] = _rows(Q)
            self.stretch = max(self.stretch, float(np.sqrt(np.linalg.norm(P, 2))))
        elif kind == "P":
            controller["P"] = _rows(np.round((P + P.T) / 2 / np.linalg.eigvalsh(P)[0] * self.size(0.8, 1.3), 3))
        if not classical and (sign := self.pick("rate sign", **{"-1": 2, "0": 3, "1": 3, "chosen": 1})) != "chosen":
            controller["rate_sign"] = int(sign)
        full = self.pick("Gamma", number=1, full=self.m > 1) == "full"
        gain = self.size(2, 200) if classical else self.size(0.3, 10)
        controller["Gamma"] = _rows(gain * self.definite(self.m)) if full else gain
        controller["projection"] = self.pick("projection", spectral=2, frobenius=1)

    def envelope(self, topic: str, least: float, constant: float = 4) -> Any:
        """One that never goes below `least`, or above three times that."""
        kind = self.pick(topic, constant=constant, ppf=3, exponential=3, table=1, expression=2)
        least, most, pace = _short(least), _short(least * self.size(1.2, 2.9)), self.size(0.05, 0.8)
        if kind == "constant":
            return least
        first, last = (most, least) if self.pick(f"{topic} trend", shrinks=2, grows=1) == "shrinks" else (least, most)
        middle, gap = _short((least + most) / 2), _short(most - least)
        ends = {"kind": kind, "initial": first, "final": last}
        forms: dict[str, list[Any]] = {
            "ppf": [
                ends | {"kappa": pace, "nu": float(self.rng.choice([1, 1.5, 2]))},
                ends | {"settle_time": _short(1 / pace), "threshold": middle},
            ],
            "exponential": [ends | {"rate": pace}],
            "table": [{"kind": kind, "t": [0, _short(1 / pace), _short(3 / pace)], "value": [first, middle, last]}],
            "expression": [
                f"{last} + ({_short(first - last)})/(1 + {pace}*t)",
                f"{last} + ({_short(first - last)})*(1 - tanh({pace}*t))",
                f"{middle} + {_short(gap / 2)}*sin({pace}*t)",
            ],
        }
        return forms[kind][self.rng.integers(len(forms[kind]))]

    def constraints(self, limits: str) -> None:
        constraints, controller = self.document["constraints"], self.document["controller"]
        if "error" in limits:
            constraints["error"] = self.envelope("error envelope", self.width)
        if "state" in limits:
            reach = _short(2.5 * self.reach)
            constraints["state"] = self.envelope("state envelope", self.width + reach)
            if self.pick("x_bound", derived=2, stated=1) == "stated":
                self.document["reference"]["x_bound"] = reach
        if limits != "input_only":
            barrier = self.pick("barrier", envelope=16, stated=3, auto=1)
            if barrier != "envelope":
                controller["barrier"] = "auto" if barrier == "auto" else self.envelope("inner barrier", self.width / 3)
        if "input" in limits:
            guess = self.gain * (self.width + self.reach) + self.drive / np.linalg.norm(self.B, 2)
            constraints["input"] = self.envelope("input envelope", guess * self.size(0.4, 4), constant=12)

    def start(self) -> None:
        kind = self.pick("starts", on_reference=1, point=1, ball=2, ball_off_centre=3)
        room = self.width / self.stretch / (3 if self.kinds.get("barrier") == "stated" else 1)
        initial = self.document["initial"] = {}
        if kind in ("point", "ball_off_centre"):
            offset = self.rng.normal(size=self.n)
            offset = np.round(offset / np.linalg.norm(offset) * room * self.size(0.05, 0.4), 4)
            initial["x"] = _rows((self.xr0 + offset) * self.scale)
        if "ball" in kind:
            initial["error_bound"] = _short(room * self.size(0.05, 0.45))

    def disturbance(self) -> None:
        kind = self.pick("disturbance", none=10, bound=8, signal=1)
        if kind == "none":
            return
        size = _short(self.width / self.stretch * self.size(0.01, 0.3))
        through = self.pick("disturbance enters", everywhere=1, with_input=1, elsewhere=1)
        E = {"everywhere": np.eye(self.n), "with_input": self.B, "elsewhere": self.matrix(self.n, 1)}[through]
        disturbance = self.document["disturbance"] = dict[str, Any]()
        if through != "everywhere" or self.kinds["scales"] == "stated":
            disturbance["E"] = _rows(E * self.scale[:, None])
        if kind == "bound":
            disturbance["bound"] = self.envelope("disturbance bound", size, constant=9)
        else:
            disturbance["d"] = [f"{size}*sin({self.size(0.5, 3)}*t)", *["0"] * (E.shape[1] - 1)]
