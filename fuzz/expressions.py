"""Fuzz the expression reader: as a signal that is then differentiated and sampled, and as a constant."""

from pathlib import Path

import atheris
from harness import run

with atheris.instrument_imports(include=["verifier"]):
    from verifier.signals.calculus import derivative
    from verifier.signals.floats import sample
    from verifier.signals.numbers import nearest, settled
    from verifier.signals.parse import ARITY, parse
    from verifier.signals.tree import PI, const, param

NAMES = {"k": param("k"), "c": const(3) / 2, "E": PI + 1}
SEEDS = [
    "1.7 + 3.3/(1 + t)",
    "0.5*sin(10*t)*window(t, 5, 10)",
    "max(1e-3, exp(-c*t)^2, abs(cos(pi*t)))",
    "sqrt(2)*log(E)/tanh(3) - square(2)**-1",
    "step(t − 1)×k² + e^(-t)",
    "2^pi^0.5 + min(sqrt(3), 1/3)",
]


def target(data: bytes, _: Path) -> None:
    parsed = parse(data.decode(errors="ignore"), NAMES)
    if "k" not in parsed.variables:
        sample(derivative(parsed.expr), [0.0, 1.0])
    nearest(settled(parsed))


if __name__ == "__main__":
    run(target, map(str.encode, SEEDS), [*(f"{name}(" for name in ARITY), "pi", "**", "^200", "1e100", "1e-100", "π"])
