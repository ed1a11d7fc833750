"""What a design calls its signals and its units."""

from typing import Literal

from verifier.design.model import Problem

_LONGEST = 60


def is_scaled(problem: Problem) -> bool:
    return any(scale != 1 for scale in (*problem.state_scale, *problem.input_scale))


def unit(problem: Problem) -> str:
    """To follow the name of a norm."""
    return ", in scaled units" * is_scaled(problem)


def named(problem: Problem, kind: Literal["state", "input"], index: int) -> str:
    """The design's label for one signal, to follow its symbol. Empty where it has none."""
    names = problem.document.get("plant", {}).get(f"{kind}_names") or ()
    name = names[index] if index < len(names) else ""
    return name and f" ({shortened(name)})"


def shortened(name: str) -> str:
    return name[:_LONGEST] + "…" * (len(name) > _LONGEST)
