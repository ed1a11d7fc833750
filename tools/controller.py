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


def at_corners(problem: Problem) -> tuple[float, float, float, float]:
    """The greatest ratio of travel, share of the guard and ratio of errors, and the mean of the last."""
    ranges = {} if problem.plant is None else problem.plant.ranges
    shares = [set(actuator.effectiveness) for actuator in hardware_of(problem).actuators]
    plants = [
        Choice(dict(zip(ranges, ends, strict=True)), delivered)
        for ends in product(*ranges.values())
        for delivered in product(*shares)
    ]
    edge = edge_of_starts(problem, unit(np.ones(problem.n)))
    starts, law = (None, edge, -edge), law_of(problem)
    choices = [replace(plant, offset=start) for plant in plants for start in starts]
    plain = figures(problem, unguarded(frozen(law)), [replace(nominal(problem), offset=start) for start in starts])
    ours, held = figures(problem, law, choices), figures(problem, frozen(law), choices)
    errors = ours.error / held.error
    return (ours.travel / np.tile(plain.travel, len(plants))).max(), ours.share.max(), errors.max(), errors.mean()


def at_edge_of_ball(problem: Problem) -> tuple[float, float, float, float]:
    """The greatest ratio of travel and share of the guard; the ratio of the worst errors, and the worst ratio."""
    random, law = np.random.default_rng(0), law_of(problem)
    edges = [unit(random.standard_normal((problem.m, problem.n))) for _ in range(BALL_DIRECTIONS)]
    radius = float(ball_radius(problem))
    choices = [replace(nominal(problem), Delta=sign * radius * edge) for edge in edges for sign in (1, -1)]
    plain = figures(problem, unguarded(frozen(law)), [nominal(problem)])
    ours, held = figures(problem, law, choices), figures(problem, frozen(law), choices)
    errors = ours.error / held.error
    return (ours.travel / plain.travel).max(), ours.share.max(), errors.max(), errors.mean()


def main(paths: list[Path]) -> None:
    print("| Design | Runs at | Travel | Guard acts | Error, at worst | Error, on average |\n|---|---|---|---|---|---|")
    for path in paths:
        result = verifier.check(path, witness=False)
        if result.verdict != "certified" or result.design is None or result.design._problem.hardware is None:
            sys.exit(f"{path} is not a certified guarded design.")
        problem = result.design._problem
        where, measure = ("ball", at_edge_of_ball) if ball_radius(problem) else ("corners", at_corners)
        travel, share, worst, mean = measure(problem)
        print(f"| {path.stem} | {where} | {travel:.2f} | {100 * share:.1f} % | {worst:.2f} | {mean:.2f} |", flush=True)


if __name__ == "__main__":
    published = [path for path in DESIGNS.glob("hardware/*.toml") if not path.name.startswith(("scalar", "trap"))]
    main([*map(Path, sys.argv[1:])] or [*sorted(published), *sorted(DESIGNS.glob("sampled/*.toml"))])
