"""(G0) to (G6): whatever is wished of it, the guarded loop keeps its limits at all times, between samples too."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import product

from flint import fmpq, fmpq_mat

from verifier.design.hardware import Guard
from verifier.design.model import Problem
from verifier.design.values import diagonal
from verifier.proof.guard.data import Flow, GuardProof, GuardSlab, Rows, Weights
from verifier.proof.guard.layout import stacked
from verifier.proof.guard.loop import Holding, SampledLoop
from verifier.proof.guard.rooms import Room, rooms
from verifier.proof.guard.sources import Slab, Sources, finite, start_sources, through
from verifier.proof.refusal import Unproved, require
from verifier.rational import fraction, identity, printed, printed_matrix, q
from verifier.rigorous.enclose import lower
from verifier.rigorous.matrices import He, definite
from verifier.signals.tree import at

Tube = list[tuple[fmpq, list[fmpq_mat]]]  # each piece's length, and its Bernstein coefficients


def prove(problem: Problem, data: GuardProof) -> None:
    """Raises Unproved with the first inequality that does not hold."""
    guard, holding = controller(problem), holding_of(problem, data)
    layout = holding.loop.layout
    X = read(data.X, layout.view, layout.view)
    require(definite(X) and definite(guard.X0), "That X and X0 are symmetric and positive definite")
    require(0 <= guard.gamma <= 1, "That 0 <= gamma <= 1")
    _initial_input(holding.loop)
    _holds(X - _sum(start_sources(holding), data.start, layout.view), "(G0), that every start is in the set,")
    limits = rooms(holding)
    for slab, given in slabs(holding, data):
        H, tube = read(given.H, layout.m, layout.view), tube_of(holding.loop, guard, given)
        _backup(slab, guard, X, H, given)
        blind = _sum(slab.unseen, given.guard, layout.size)
        _holds(q(1 - guard.gamma) ** 2 * guard.X0 - blind, "(G2), that a command that looks safe is safe,")
        require(len(given.flows) == len(slab.loop.corners), "That each corner has its (G3)")
        for index, flow in enumerate(given.flows):
            _flow(slab, index, tube, flow)
        ended = layout.S * tube[-1][1][-1] * layout.S.transpose()
        _holds(X - _sum_with(ended, slab.change, given.back), "(G4), that a sample ends in the set,")
        for room in limits:
            _fits(room, slab, X, H, tube)


def controller(problem: Problem) -> Guard:
    if problem.hardware is None or problem.hardware.guard is None:
        raise Unproved("A complete controller", "the design must state its guard")
    return problem.hardware.guard


def holding_of(problem: Problem, data: GuardProof) -> Holding:
    loop, guard = SampledLoop(problem, data.horizon), controller(problem)
    gains = [(read(g.K, problem.m, problem.n), read(g.L, problem.m, problem.Br.ncols())) for g in data.holding]
    return Holding(loop, (guard.K0, guard.L0), gains or [(guard.K0, guard.L0)] * len(loop.corners), printed(data.sigma))


def slabs(holding: Holding, data: GuardProof) -> Iterator[tuple[Slab, GuardSlab]]:
    ends = [slab.until for slab in data.slabs]
    require(ends[-1] is None and None not in ends[:-1], "That the slabs cover every sample")
    for start, given in zip([0, *ends[:-1]], data.slabs, strict=True):
        yield Slab(holding, start or 0, given.until), given


def tube_of(loop: SampledLoop, guard: Guard, given: GuardSlab) -> Tube:
    """It starts at X0, has no jump, and lasts exactly one period. By (G3) it is then positive definite throughout."""
    shares, tube, last = [_positive(piece.share, "a piece's share") for piece in given.tube], [], guard.X0
    for share, piece in zip(shares, given.tube, strict=True):
        coefficients = [last, *(read(rows, loop.layout.size, loop.layout.size) for rows in piece.coefficients)]
        require(all(Y.transpose() == Y for Y in coefficients), "That the tube is symmetric")
        tube.append((q(loop.period) * share / sum(shares), coefficients))
        last = coefficients[-1]
    return tube


def read(rows: Rows, height: int, width: int) -> fmpq_mat:
    require(len(rows) == height and all(len(row) == width for row in rows), "That each matrix has its size")
    return printed_matrix(rows)


def _positive(number: float | None, what: str) -> fmpq:
    require(number is not None and number > 0, f"That {what} is given, and positive,")
    return q(printed(number or 0))


def _holds(gap: fmpq_mat, inequality: str) -> None:
    require(definite(gap, strict=False), inequality)


def _spread(sources: Sources, weights: Weights, size: int) -> tuple[fmpq_mat, fmpq]:
    """The sum of W W' / p, and the sum of the weights p."""
    total, used = fmpq_mat(size, size), fmpq(0)
    for name, W in sources.items():
        p = _positive(weights.get(name), f"the weight of {name!r}")
        total, used = total + W * W.transpose() / p, used + p
    return total, used


def _sum(sources: Sources, weights: Weights, size: int) -> fmpq_mat:
    """An ellipsoid that holds the sum of the sources. The weights are taken as shares of their total."""
    total, used = _spread(sources, weights, size)
    return total * used


def _sum_with(V: fmpq_mat, sources: Sources, weights: Weights) -> fmpq_mat:
    """An ellipsoid that holds the sum of Ell(V) and the sources. V takes the weight that they leave of 1."""
    total, used = _spread(sources, weights, V.nrows())
    require(used < 1, "That the weights add up to less than 1")
    return V / (1 - used) + total


def _initial_input(loop: SampledLoop) -> None:
    """It acts until the first command does, and must keep the limits as a command would."""
    problem, start = loop.problem, [fraction(entry) for entry in loop.hardware.u0.entries()]
    for time in (k * loop.period for k in range(loop.hardware.delay + 1)):
        margins = [] if problem.input is None else [at(problem.input.expr, time) ** 2 - sum(u**2 for u in start)]
        for actuator, u, scale in zip(loop.hardware.actuators, start, problem.input_scale, strict=True):
            margins += [u * scale - at(actuator.low.expr, time)] if actuator.low else []
            margins += [at(actuator.high.expr, time) - u * scale] if actuator.high else []
        require(all(lower(margin) >= 0 for margin in margins), "That the initial input is within the limits")


def _backup(slab: Slab, guard: Guard, X: fmpq_mat, H: fmpq_mat, given: GuardSlab) -> None:
    """(G1). The backup lies between its aim and the admissible command h + H eps, in a box or in a ball."""
    inequality, layout, F = "(G1), that the backup keeps to the set,", slab.loop.layout, guard.F
    G, m, misled = layout.G, layout.m, slab.misled(F)
    if slab.loop.problem.input is not None and m > 1:
        nu, N = _positive(given.nu, "nu"), stacked(layout.J + G * (F + H) / 2, (F - H) / 2)
        reached = _sum_with(N * X * N.transpose(), through(stacked(G, identity(m)) / 2, misled), given.backup)
        upper, side = stacked(identity(layout.size), fmpq_mat(m, layout.size)), stacked(G * 0, identity(m))
        within = upper * (guard.X0 - nu * G * G.transpose()) * upper.transpose() + nu * side * side.transpose()
        _holds(within - reached, inequality)
        return
    for Z in (diagonal(list(pattern)) for pattern in product((1, 0), repeat=m)):
        N = layout.J + G * (Z * F + (identity(m) - Z) * H)
        _holds(guard.X0 - _sum_with(N * X * N.transpose(), through(G * Z, misled), given.backup), inequality)


def _flow(slab: Slab, index: int, tube: Tube, given: Flow) -> None:
    """(G3), of each Bernstein coefficient."""
    loop, corner = slab.loop, slab.loop.corners[index]
    layout, n = loop.layout, loop.problem.n
    shape = None if given.shape is None else read(given.shape, n, n)
    push, rate = _spread(slab.pushes(index, shape), given.rates, layout.size)
    M = layout.flow(corner.A, corner.B) + (rate / 2 - q(slab.rho)) * identity(layout.size)
    bent = fmpq_mat(layout.size, layout.size)
    if loop.R:
        nu, B = _positive(given.nu, "nu"), layout.Top * corner.B
        push, bent = push + nu * B * B.transpose(), q(loop.R) ** 2 / nu * layout.Top * layout.Top.transpose()
    for length, Y in tube:
        degree = len(Y) - 1
        for j in range(degree + 1):
            rise = j * (Y[j] - Y[max(j - 1, 0)]) + (degree - j) * (Y[min(j + 1, degree)] - Y[j])
            gap = rise / length - He(M * Y[j]) - push - Y[j] * bent * Y[j]
            _holds(gap, f"(G3), that corner {index + 1} stays in the tube between samples,")


def _fits(room: Room, slab: Slab, X: fmpq_mat, H: fmpq_mat, tube: Tube) -> None:
    """(G5) and (G6). A limit on the state is strict."""
    layout = slab.loop.layout
    inequality = f"{'(G5)' if room.on_commands else '(G6)'}, that {_named(room)} is kept,"
    left = room.left(slab)
    require(left >= 0, inequality, "the reference alone may break it")
    within = q(finite(min(left, 1e100), "the room")) ** 2 * identity(room.C.nrows())
    if room.on_commands:
        C = room.C * (H - layout.Last if room.key == "rate" else H)
        _holds(within - C * X * C.transpose(), inequality)
        return
    C = room.C * layout.Top.transpose()
    require(all(definite(within - C * Y * C.transpose()) for _, piece in tube for Y in piece), inequality)


def _named(room: Room) -> str:
    return f"the {room.key} limit of {room.name}" if room.name else f"constraints.{room.key}"
