"""How well the guarded controller behaves on the published problems. It prints the tables of docs/controller.md.

    python tools/controller.py [DESIGN ...]

Each design is certified first, and is then run with no noise. docs/controller.md says what each column is.
"""

import sys
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import product
from pathlib import Path

import numpy as np

import verifier
from verifier.control.law import Law, law_of
from verifier.design.model import Problem
from verifier.signals.floats import Array
from verifier.simulation.cases import ball_radius, edge_of_starts, unit
from verifier.simulation.guarded.case import hardware_of, middle_effectiveness
from verifier.simulation.guarded.choices import Choice, case_of
from verifier.simulation.guarded.loop import Loop
from verifier.simulation.guarded.run import unguarded
from verifier.simulation.guarded.tally import points_for
from verifier.simulation.horizon import duration
from verifier.simulation.model import middle

DESIGNS = Path(__file__).resolve().parent.parent / "tests" / "designs"
BALL_DIRECTIONS = 8  # each is taken with both signs


@dataclass(frozen=True)
class Figures:
    """An entry for each run."""

    travel: Array  # the sum of the changes of all commands, in scaled units
    share: Array  # of the samples in which the command was changed
    error: Array  # the root mean square of |x - x_r|, in scaled units


def figures(problem: Problem, law: Law, choices: Sequence[Choice]) -> Figures:
    cases = [case_of(problem, choice) for choice in choices]
    points = points_for(problem, law, cases, duration(problem))
    travel, changed, squares = (np.zeros(len(cases)) for _ in range(3))
    for block in Loop(problem, law, cases, 0, range(1), 0).blocks(points):
        travel += np.abs((block.command - block.before) / law.input_scale).sum(axis=(1, 2))
        changed += block.changed.sum(axis=1)
        squares += ((block.x - block.x_r)[:, block.stretch.starts] ** 2).sum(axis=(1, 2))
    return Figures(travel, changed / points.samples, np.sqrt(squares / points.samples))


def frozen(law: Law) -> Law:
    rule = law.adaptation
    return replace(law, adaptation=replace(rule, Gamma=0 * rule.Gamma, Gamma_r=0.0))


def nominal(problem: Problem) -> Choice:
    return Choice(middle(problem), middle_effectiveness(problem))


def plants(problem: Problem) -> list[Choice]:
    """Each corner of the ranges; with a ball, each of them at seeded points of its edge."""
    ranges = {} if problem.plant is None else problem.plant.ranges
    shares = [sorted(set(actuator.effectiveness)) for actuator in hardware_of(problem).actuators]
    edges = [unit(draw) for draw in np.random.default_rng(0).standard_normal((BALL_DIRECTIONS, problem.m, problem.n))]
    radius = float(ball_radius(problem))
    return [
        Choice(dict(zip(ranges, ends, strict=True)), delivered, Delta)
        for ends in product(*ranges.values())
        for delivered in product(*shares)
        for Delta in ([sign * radius * edge for edge in edges for sign in (1, -1)] if radius else [None])
    ]


def measured(problem: Problem) -> tuple[float, float, float, float]:
    """The columns of the table."""
    law, edge, chosen = law_of(problem), edge_of_starts(problem, unit(np.ones(problem.n))), plants(problem)
    starts = (None, edge, -edge)
    ours = figures(problem, law, [replace(plant, offset=start) for start in starts for plant in chosen])
    plain = figures(problem, unguarded(frozen(law)), [replace(nominal(problem), offset=start) for start in starts])
    adapted, held = ours.error[: len(chosen)], figures(problem, frozen(law), chosen).error
    travel = ours.travel.reshape(len(starts), -1).max(axis=1)
    return (
        greatest(travel, plain.travel),
        ours.share.max(),
        greatest(adapted.max(), held.max()),
        greatest(adapted, held),
    )


def greatest(ours: Array, theirs: Array) -> float:
    """The greatest ratio, passing over runs in which nothing moves; NaN if there is no other."""
    with np.errstate(invalid="ignore", divide="ignore"):
        return float(np.fmax.reduce(np.ravel(ours / theirs)))


def main(paths: list[Path]) -> None:
    print("| Design | Travel | Guard acts | Largest error | Least helped |\n|---|---|---|---|---|")
    for path in paths:
        result = verifier.check(path, witness=False)
        if result.verdict != "certified" or result.design is None or result.design._problem.hardware is None:
            sys.exit(f"{path} is not a certified guarded design.")
        travel, share, largest, least = measured(result.design._problem)
        print(f"| {path.stem} | {travel:.2f} | {100 * share:.1f} % | {largest:.2f} | {least:.2f} |", flush=True)


if __name__ == "__main__":
    published = [path for path in DESIGNS.glob("hardware/*.toml") if not path.name.startswith(("scalar", "trap"))]
    main([*map(Path, sys.argv[1:])] or [*sorted(published), *sorted(DESIGNS.glob("sampled/*.toml"))])
