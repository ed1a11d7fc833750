"""Seeded guarded designs. Each feature is drawn by itself, so that any two of them meet."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.linalg import solve_continuous_are

from tools.soundness.model import Document
from tools.soundness.signals import Array

_SIZES = {(1, 1): 56, (1, 2): 12, (2, 1): 19, (2, 2): 8, (2, 3): 1, (3, 1): 2, (3, 2): 2}  # small, as those are quick
_REFERENCES = {
    "rest": 1,
    "constant": 2,
    "sine": 3,
    "two sines": 1,
    "fading": 1,
    "smooth step": 1,
    "step": 2,
    "window": 1,
    "square": 1,
    "ramp": 1,
    "r_bound": 3,
    "r_rate": 2,
    "track": 0.25,
}


@dataclass(frozen=True)
class Drawn:
    design: Document  # every matrix is a list of rows
    features: tuple[str, ...]
    shape: str  # of the least budget


def draw(seed: int, index: int) -> Drawn:
    return _Drawing(seed, index).drawn()


def short(value: Any, digits: int = 3) -> Any:
    """Numbers, or nested lists of them, as decimals that a person might write."""
    if np.ndim(value):
        return [short(entry, digits) for entry in value]
    return float(f"{value:.{digits}g}")


class _Drawing:
    """All is drawn at a size of about 1, and then put into units of state, input and time."""

    def __init__(self, seed: int, index: int) -> None:
        self.name, self.random, self.features = f"guarded-{seed}-{index}", np.random.default_rng([seed, index, 1]), []
        self.n, self.m = self.pick("size", _SIZES)
        scaled = self.has("scales", 0.3)
        self.S, self.U = (self.random.choice([0.02, 0.5, 4, 100] if scaled else [1], n) for n in (self.n, self.m))
        self.speed = float(self.random.choice([0.05, 20])) if self.has("time unit", 0.2) else 1.0
        self.slack = 1.0 if self.m >= self.n else 0.4 / (self.n - 1)  # few actuators leave less for all that pushes
        self.period = short(self.spread(0.03, 0.25) * self.slack**0.5 / self.speed, 2)
        self.A = self.random.uniform(-0.4, 0.4, (self.n, self.n))
        self.B = self.random.uniform(-0.3, 0.3, (self.n, self.m))
        self.A += np.diag(self.random.uniform(-0.6, 0.6, self.n)) + np.eye(self.n, k=1) * (self.m < self.n)
        for j in range(self.m):
            self.B[(-1 - j) % self.n, j] = self.random.choice([-1, 1]) * self.random.uniform(0.6, 1.5)
        self.A, self.B = np.round(self.A, 2), np.round(self.B, 2)
        self.reference = self.pick("reference", _REFERENCES)

    def has(self, feature: str, chance: float) -> bool:
        if found := self.random.random() < chance:
            self.features.append(feature)
        return found

    def pick(self, what: str, weights: dict[Any, float]) -> Any:
        chances = np.array(list(weights.values()), dtype=float)
        found = list(weights)[self.random.choice(len(weights), p=chances / chances.sum())]
        self.features.append(f"{what}: {found}")
        return found

    def spread(self, low: float, high: float, size: int | None = None) -> Any:
        return np.exp(self.random.uniform(np.log(low), np.log(high), size))

    def rate_of(self, M: Array, columns: Array | float = 1.0) -> list[list[Any]]:
        """A matrix that gives x', in the design's units."""
        return short(self.speed * self.S[:, None] * M / columns, 12)

    def drawn(self) -> Drawn:
        design: Document = {"name": self.name, "parameters": {}, "constraints": {}, "controller": {}, "initial": {}}
        for part in (self._plant, self._reference, self._actuators, self._limits, self._sampling, self._pushes):
            part(design)
        varies = any(feature.startswith("varying") and "input" in feature for feature in self.features)
        shapes = {"scaled": 1} if varies else {"constant": 30, "exponential": 1, "ppf": 1, "pointwise": 1}
        shape = self.pick("budget", shapes)
        self._rarities(design)
        return Drawn({key: table for key, table in design.items() if table}, tuple(sorted(set(self.features))), shape)

    def varying(self, size: float, what: str, chance: float) -> Any:
        """A number, or an envelope that never comes below it in size."""
        if not self.has(f"varying {what}", chance):
            return short(size)
        low, high, rate = short(size), short(size * self.spread(1.15, 2)), short(self.spread(0.15, 0.8) * self.speed)
        ends = (high, low) if self.random.random() < 0.6 else (low, high)
        self.features.append(f"{what} {'shrinks' if ends[0] == high else 'grows'} at first")
        first, last = ends
        forms = [
            {"kind": "exponential", "initial": first, "final": last, "rate": rate},
            {"kind": "table", "t": short([0, 1 / rate, 3 / rate]), "value": [first, last, short((low + high) / 2)]},
            f"{last} + ({short(first - last)})*exp(-{rate}*t)",
            f"{short((low + high) / 2)} + ({short((first - last) / 2)})*cos({rate}*t)",
        ]
        forms += [{"kind": "ppf", "initial": first, "final": last, "kappa": rate, "nu": 1}] * (first > last > 0)
        return forms[self.random.integers(len(forms))]

    def _plant(self, design: Document) -> None:
        n, m, random = self.n, self.m, self.random
        A, B = self.rate_of(self.A, self.S), self.rate_of(self.B, self.U)
        plant = design["plant"] = {"A": A, "B": B}
        if "scales" in self.features:
            plant |= {"state_scale": short(self.S), "input_scale": short(self.U)}
        if self.has("range in A", 0.3):
            i, j = random.integers(n, size=2) if self.has("unmatched range", 0.3) else (n - 1, random.integers(n))
            width = self.spread(0.05, 0.4) * self.slack
            design["parameters"]["p"] = short([-width, width * random.random()])
            A[i][j] = f"{A[i][j]} + {short(self.speed * self.S[i] / self.S[j], 12)}*p"
        if self.has("range in B", 0.17):
            design["parameters"]["mass"], j = short([1 - 0.25 * random.random(), 1.1]), random.integers(m)
            for i in range(n) if random.random() < 0.6 else [(-1 - j) % n]:
                B[i][j] = f"{B[i][j]}/mass"
        if self.has("effectiveness", 0.22):
            ranges = [[short(random.uniform(0.55, 0.95), 2), float(random.choice([1, 1, 1.2]))] for _ in range(m)]
            plant["effectiveness"] = ranges[0] if m == 1 else [ranges[0], *[[1, 1]] * (m - 2), ranges[1]]
        if self.has("gain ball", 0.2):
            plant["Kx_radius"] = short(self.spread(0.05, 0.4) * self.slack)

    def _reference(self, design: Document) -> None:
        n, random = self.n, self.random
        if self.reference == "track":
            design["reference"] = {"track": ["x1"], "setpoint": [short(self.S[0] * random.uniform(0.3, 0.8))]}
            return
        k = 2 if self.has("two commands", 0.12) else 1
        cost = solve_continuous_are(self.A, self.B, np.eye(n) * self.spread(0.5, 4), np.eye(self.m))
        Ar = self.A - self.B @ np.round(self.B.T @ cost, 2)
        Br = self.B @ np.round(random.uniform(0.4, 1, (self.m, k)) * random.choice([-1, 1], (self.m, k)), 2)
        if self.has("unmatched model", 0.12):
            Ar, Br = Ar - 0.03 * np.eye(n), Br + 0.03
        if self.has("plant.Br", 0.15):
            direct = np.round(random.uniform(-0.6, 0.6, (n, k)), 2)
            design["plant"]["Br"], Br = self.rate_of(direct), Br + direct * (self.m < n)
        # The model's steady gain is made about 1, by the size of r.
        size = self.spread(0.2, 1.2) * self.slack**0.5 / max(np.linalg.norm(np.linalg.solve(Ar, Br)), 0.7)
        self.swing = 2.5 * size * np.linalg.norm(np.linalg.solve(Ar, Br))
        reference = design["reference"] = {"A": self.rate_of(Ar, self.S), "B": self.rate_of(Br)}
        if self.reference in ("r_bound", "r_rate"):
            reference["r_bound"] = short(size * 0.6)
        else:
            reference["r"] = [self._command(size / k) for _ in range(k)]
        if self.reference == "r_rate":
            reference["r_rate"] = short(size * self.spread(0.1, 3) * self.speed)
        if self.has("reference.x0", 0.25):
            reference["x0"] = short(self.S * random.uniform(-0.5, 0.5, n) * self.slack)
            self.swing += 0.8

    def _command(self, size: float) -> str:
        a, w = short(size * self.random.choice([-1, 1])), short(self.spread(0.3, 2.5) * self.speed)
        on_a_sample = self.random.random() < 0.5
        at = short(self.period * (self.random.integers(1, 40) + 0.37 * (not on_a_sample)), 8)
        return {
            "rest": "0",
            "constant": f"{a}",
            "sine": f"{a}*sin({w}*t + {self.random.integers(3)})",
            "two sines": f"{a}*(0.6*cos({w}*t) + 0.3*sin({short(2.7 * w)}*t) + 0.1)",
            "fading": f"{a}*exp(-{short(w / 2)}*t)*cos({w}*t)",
            "smooth step": f"{a}*tanh({w}*(t - {at}))",
            "step": f"{a}*step(t - {at})",
            "window": f"{a}*window(t, {at}, {short(at + self.period * self.random.integers(1, 20), 8)})",
            "square": f"{short(a / 2)}*square({w}*t)",
            "ramp": f"{a}*min({short(w / 2)}*t, 1)",
        }[self.reference]

    def _actuators(self, design: Document) -> None:
        m, U, random = self.m, self.U, self.random
        actuators = design["actuators"] = {}
        kind = self.pick("input", {"symmetric": 3, "asymmetric": 4, "one-sided": 1.5, "ball": 1.2 * m**2})
        if kind == "ball":
            design["constraints"]["input"] = self.varying(4, "input ball", 0.25)
        else:
            high = U * self.spread(3, 6, m)
            low = -high if kind == "symmetric" else -U * self.spread(2, 8, m)
            for key, ends in (("low", low), ("high", high)):
                actuators[key] = [self.varying(end, "input limit", 0.12 / m) for end in ends]
            if kind == "one-sided":
                actuators[random.choice(["low", "high"])][random.integers(m)] = "none"
            if self.has("rate", 0.35):
                jumps = self.reference in ("step", "window", "square", "r_bound")
                rates = short(U * self.spread(0.5, 2.5, m) * (1 + jumps) * (self.speed / self.period) ** 0.5 * 1.5)
                actuators["rate"] = rates if m == 1 or random.random() < 0.5 else ["none", *rates[1:]]
        if self.has("lag", 0.25 / m):
            lags = short(self.spread(0.3, 2, m) * min(self.period, 0.1 / self.speed), 2)
            actuators["lag"] = lags if m == 1 or random.random() < 0.4 else [0] * (m - 1) + lags[-1:]
        if self.has("initial.u", 0.2):
            design["initial"]["u"] = short(U * random.uniform(-0.2, 0.2, m))

    def _limits(self, design: Document) -> None:
        n, random = self.n, self.random
        kind = self.pick(
            "limits", {"error": 4, "state": 1, "outputs": 3, "error and outputs": 2, "error and state": 0.5}
        )
        swing = getattr(self, "swing", 1.0)
        if "error" in kind:
            design["constraints"]["error"] = self.varying(self.spread(0.8, 1.5), "error", 0.25)
        if "state" in kind:
            design["constraints"]["state"] = self.varying(swing * 0.6 + self.spread(0.8, 1.5), "state limit", 0.2)
        if "outputs" not in kind:
            return
        design["outputs"] = {}
        for name in ["x1", "mixed"] if self.has("two outputs", 0.3) else [random.choice(["x1", "mixed"]).item()]:
            C = np.round(random.uniform(0.3, 1, n) * random.choice([-1, 1], n), 2)
            size = self.S[0] if name == "x1" else np.linalg.norm(C)
            output = design["outputs"][name] = {} if name == "x1" else {"C": short(C / self.S, 12)}
            for key in self.pick("output", {"low high": 3, "low": 1, "high": 1, "error": 2, "high error": 1}).split():
                room = self.spread(0.7, 1.4) + swing * 0.5 * (key != "error")
                output[key] = self.varying(size * room * (-1 if key == "low" else 1), "output limit", 0.2)

    def _sampling(self, design: Document) -> None:
        sampling = design["sampling"] = {"period": "auto" if self.has("chosen period", 0.02) else self.period}
        if self.has("delay", 0.33 / self.m):
            sampling["delay"] = int(self.random.choice([1, 2, 3], p=[0.75, 0.2, 0.05])) if self.n * self.m == 1 else 1
        if self.has("noise", 0.35):
            sampling["noise"] = short(self.S * self.spread(0.01, 0.1, self.n) * self.slack / self.n, 2)

    def _pushes(self, design: Document) -> None:
        n, random, initial = self.n, self.random, design["initial"]
        if self.has("disturbance", 0.6):
            size = self.spread(0.05, 0.5) * self.slack
            E = np.round(random.uniform(0.3, 1, (n, 1)), 2) if random.random() < 0.5 else np.eye(n)
            design["disturbance"] = {"E": self.rate_of(E)}
            if self.has("disturbance.d", 0.12):
                design["disturbance"]["d"] = [f"{short(size / n)}*(0.6 + 0.4*cos({self.speed}*t))"] * E.shape[1]
            else:
                design["disturbance"]["bound"] = self.varying(size, "disturbance", 0.12)
        if self.has("box of starts", 0.5):
            initial["within"] = short(self.S * self.spread(0.05, 0.4, n) * self.slack / n**0.5, 2)
        if self.has("ball of starts", 0.3) or not ("within" in initial or "disturbance" in design):
            initial["error_bound"] = short(self.spread(0.05, 0.25) * self.slack, 2)
        if self.has("initial.x", 0.25):
            centre = np.array(design["reference"].get("x0", 0))
            initial["x"] = short(centre + self.S * random.uniform(-0.15, 0.15, n) * self.slack)

    def _rarities(self, design: Document) -> None:
        plant, constraints = design["plant"], design["constraints"]
        if self.reference != "track" and not design["parameters"] and self.has("no plant.A", 0.04):
            del plant["A"]
            plant.pop("Kx_radius", None)
            design["controller"]["Kx_bound"] = short(self.spread(0.3, 2) * self.slack)
        if "error" not in constraints and self.has("stated barrier", 0.08):
            design["controller"]["barrier"] = self.varying(1, "barrier", 1)
        if self.reference == "rest" and "error" in constraints and self.has("error goes to 0", 0.4):
            constraints["error"] = f"1.2*exp(-{short(self.spread(0.02, 0.1) * self.speed)}*t)"
            design["sampling"].pop("noise", None)
            design["reference"].pop("x0", None)
            design["initial"].pop("x", None)
            design["initial"]["error_bound"] = 0.1
            design.pop("disturbance", None)
            gone = ("noise", "reference.x0", "initial.x", "disturbance")
            self.features = [feature for feature in self.features if not any(word in feature for word in gone)]
