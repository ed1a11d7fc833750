"""Written-out designs and certificates, and random expressions with a second meaning in mpmath."""

import copy
import random
from collections.abc import Callable
from fractions import Fraction
from typing import Any

import mpmath as mp

from verifier.design.build import build
from verifier.design.model import Problem
from verifier.diagnosis import refusals
from verifier.proof import starts
from verifier.proof.checker import prove
from verifier.proof.reader import parse_certificate
from verifier.proof.refusal import Unproved
from verifier.rigorous import matrices
from verifier.rigorous.enclose import lower, upper
from verifier.signals.parse import parse
from verifier.signals.tree import Expr, within

Data = dict[str, Any]
REPAIRED = {"condition": "repaired"}
I2 = [[1, 0], [0, 1]]

# K_x = -1 and K_r = 1. On the barrier |e| = phi/2 and |g| = 4 phi.
_SCALAR = {
    "plant": {"A": [[1]], "B": [[2]]},
    "reference": {"A": [[-1]], "B": [[2]], "r": [0]},
    "constraints": {"error": 1},
    "controller": {"P": [[4]], "Kx_bound": 2, "rate_sign": 0},
}


def changed(design: Data, **changes: Any) -> Data:
    """A copy with keys set, named as in plant_A or controller_Kx_bound. None deletes."""
    design = copy.deepcopy(design)
    for name, value in changes.items():
        table, key = name.split("_", 1)
        design.setdefault(table, {})[key] = value
    tables = {name: {k: v for k, v in table.items() if v is not None} for name, table in design.items()}
    return {name: table for name, table in tables.items() if table}


def scalar(**changes: Any) -> Data:
    return changed(_SCALAR, **changes)


def one_of_two(**changes: Any) -> Data:
    """Two states, of which the input moves the second."""
    base = scalar(plant_A=[[-1, 0], [0, 1]], plant_B=[[0], [1]], controller_P=I2)
    return changed(changed(base, reference_A=[[-1, 0], [0, -1]], reference_B=[[0], [1]]), **changes)


def two_inputs(**changes: Any) -> Data:
    base = one_of_two(plant_A=[[-1, 0], [0, -1]], plant_B=I2, reference_B=I2, reference_r=[0, 0])
    return changed(base, **changes)


def problem(**changes: Any) -> Problem:
    return build(scalar(**changes))


def vertex(c: float = 0, u: Data | None = None, s: Data | None = None, cuts: tuple[float, ...] = (4,)) -> Data:
    bands = [{"upto": cut, "multipliers": s or {}} for cut in (*cuts, None)]
    return {"c": c, "unsaturated": u or {}, "saturated": bands}


def slab(*vertices: Data, gain: Any = None, **keys: Any) -> Data:
    return {"until": None, "rho": [0, 0], "plants": [{"gain": gain, "vertices": list(vertices or [vertex()])}]} | keys


def sharp(*slabs: Data) -> Data:
    return {"condition": "sharp", "slabs": list(slabs or [slab()])}


def explanation(design: Data, proof: Data = REPAIRED) -> str:
    """What the user is told against a certificate; empty if it is accepted."""
    return refusal(design, proof, refusals.prove)


def refusal(design: Data, proof: Data = REPAIRED, prove: Callable[..., object] = prove) -> str:
    """What the checker says against a certificate; empty if it accepts it."""
    try:
        prove(parse_certificate({"format": 1, "design": design, "proof": proof}))
    except Unproved as error:
        return str(error)
    return ""


def assert_edge(
    make: Callable[[float], tuple[Data, Data]], edge: float, holds: str, named: str, width: float = 1e-6
) -> None:
    """Accepted just on the side of `edge` on which it holds, and refused by name just on the other."""
    step = abs(edge) * width * {"above": 1, "below": -1}[holds]
    assert named in refusal(*make(float(f"{edge - step:.12g}")))
    assert refusal(*make(float(f"{edge + step:.12g}"))) == ""


def loosen(monkeypatch: Any) -> None:
    """Widen each largest eigenvalue and norm far downward, which changes nothing for code that takes the safe end."""

    def widened(function: Callable[..., Expr]) -> Callable[..., Expr]:
        def wrapper(*arguments: Any) -> Expr:
            found = function(*arguments)
            return within(lower(found) - abs(lower(found)) / 2, upper(found))

        return wrapper

    for module, name in ((matrices, "largest_eigenvalue"), (starts, "largest_eigenvalue"), (matrices, "frobenius")):
        monkeypatch.setattr(module, name, widened(getattr(module, name)))


def expr(text: str) -> Expr:
    return parse(text).expr


def big(number: Fraction | float) -> mp.mpf:
    return mp.mpf(number.numerator) / number.denominator if isinstance(number, Fraction) else mp.mpf(float(number))


Function = Callable[[mp.mpf], mp.mpf]
_SMOOTH: dict[str, Callable[..., mp.mpf]] = {
    "({}+{})": lambda a, b: a + b,
    "({}-{})": lambda a, b: a - b,
    "({}*{})": lambda a, b: a * b,
    "({}/(1+{}^2))": lambda a, b: a / (1 + b**2),
    "sin({})": mp.sin,
    "cos({})": mp.cos,
    "tanh({})": mp.tanh,
    "exp(-{}^2)": lambda a: mp.exp(-min(a**2, 10**6)),
    "exp(tanh({}))": lambda a: mp.exp(mp.tanh(a)),
    "log(2+{}^2)": lambda a: mp.log(2 + a**2),
    "sqrt(1+{}^2)": lambda a: mp.sqrt(1 + a**2),
    "((1+{}^2)^(-1/3))": lambda a: 1 / mp.cbrt(1 + a**2),
    "((-1-{}^2)^-3)": lambda a: (-1 - a**2) ** -3,
    "({}^3)": lambda a: a**3,
}
_KINKS: dict[str, Callable[..., mp.mpf]] = {"abs({})": abs, "min({},{})": min, "max({},{})": max}
_JUMPS: dict[str, Callable[..., mp.mpf]] = {
    "step({}-0.37)": lambda a: mp.mpf(a >= mp.mpf("0.37")),
    "square({}+0.37)": lambda a: mp.mpf(1 if mp.sin(a + mp.mpf("0.37")) > 0 else -1),
    "sqrt(abs({}))": lambda a: mp.sqrt(abs(a)),
}


def random_function(rng: random.Random, depth: int, jumps: bool = True) -> tuple[str, Function]:
    """Text that is defined for all t >= 0, and the same function built from mpmath alone."""
    if depth == 0:
        k = mp.mpf(rng.randint(1, 24)) / 8
        leaves: list[tuple[str, Function]] = [
            ("t", lambda t: t),
            (f"(t-{k})", lambda t: t - k),
            (f"({k}*t)", lambda t: k * t),
            (f"exp(-{k}*t)", lambda t: mp.exp(-k * t)),
            (f"sin({k}*t)", lambda t: mp.sin(k * t)),
            (f"({k}/(1+t))", lambda t: k / (1 + t)),
            (f"(pi-{k})", lambda t: mp.pi - k),
        ]
        return rng.choice(leaves)
    form, rule = rng.choice(list((_SMOOTH | _KINKS | (_JUMPS if jumps else {})).items()))
    parts = [random_function(rng, rng.randrange(depth), jumps) for _ in range(form.count("{}") - 1)]
    parts.insert(0, random_function(rng, depth - 1, jumps))
    return form.format(*(text for text, _ in parts)), lambda t: rule(*(function(t) for _, function in parts))


def holds(lo: Any, value: mp.mpf, hi: Any) -> bool:
    """lo <= value <= hi, to within the error of mpmath at 50 digits."""
    slack = (1 + abs(value)) * mp.mpf("1e-35")
    return bool(big(lo) - slack <= value <= big(hi) + slack)
