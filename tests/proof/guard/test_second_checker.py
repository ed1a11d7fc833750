"""The matrix inequalities of docs/guard.md, written again in NumPy. The checker must test every one of them."""

from itertools import product

import numpy as np
import pytest
from guard_proofs import edited, refusal, stored

from verifier.design.build import build
from verifier.proof.guard import theorem
from verifier.proof.guard.rooms import rooms
from verifier.proof.guard.sources import start_sources
from verifier.proof.reader import parse_certificate
from verifier.rational import floats, printed_matrix


def spread(sources, weights, through=None):
    """The sum of W W' / p and the sum of p, over the sources that are not 0."""
    moved = {name: floats(W) if through is None else through @ floats(W) for name, W in sources.items()}
    moved = {name: W for name, W in moved.items() if W.any()}
    return sum(W @ W.T / weights[name] for name, W in moved.items()), sum(weights[name] for name in moved)


def beside(V, *sources):
    total, used = spread(*sources)
    return V / (1 - used) + total


def backup(slab, guard, X, given):
    layout, H, F, X0 = slab.loop.layout, np.array(given.H), floats(guard.F), floats(guard.X0)
    J, G, m, misled = floats(layout.J), floats(layout.G), layout.m, slab.misled(guard.F)
    if slab.loop.problem.input is None:
        for Z in map(np.diag, product((0, 1), repeat=m)):
            N = J + G @ (Z @ F + (np.eye(m) - Z) @ H)
            yield X0 - beside(N @ X @ N.T, misled, given.backup, G @ Z)
    else:
        N, within = np.vstack([J + G @ (F + H) / 2, (F - H) / 2]), given.nu * np.eye(len(G) + m)
        within[:-m, :-m] = X0 - given.nu * G @ G.T
        yield within - beside(N @ X @ N.T, misled, given.backup, np.vstack([G, np.eye(m)]) / 2)


def flows(slab, tube, given):
    loop, Top = slab.loop, floats(slab.loop.layout.Top)
    for index, (corner, flow) in enumerate(zip(loop.corners, given.flows, strict=True)):
        push, rate = spread(slab.pushes(index, printed_matrix(flow.shape)), flow.rates)
        M, B = floats(loop.layout.flow(corner.A, corner.B)), Top @ floats(corner.B)
        for length, Y in tube:
            slopes = (len(Y) - 1) * np.diff(Y, axis=0) / length  # of one degree less, so it is raised again
            share = np.linspace(0, 1, len(Y))[:, None, None]
            slopes = share * np.r_[slopes[:1], slopes] + (1 - share) * np.r_[slopes, slopes[-1:]]
            for now, slope in zip(Y, slopes, strict=True):
                ball = flow.nu * B @ B.T + float(loop.R) ** 2 * now @ Top @ Top.T @ now / flow.nu if loop.R else 0
                yield slope - M @ now - now @ M.T + (2 * float(slab.rho) - rate) * now - push - ball


def gaps(certificate):
    problem, data = build(certificate.design), certificate.proof
    holding, guard, X = theorem.holding_of(problem, data), problem.hardware.guard, np.array(data.X)
    S, Top, Last = (floats(getattr(holding.loop.layout, name)) for name in ("S", "Top", "Last"))
    total, used = spread(start_sources(holding), data.start)
    yield X - total * used
    for slab, given in theorem.slabs(holding, data):
        tube, last, H = [], floats(guard.X0), np.array(given.H)
        for piece in given.tube:
            length = float(holding.loop.period) * piece.share / sum(each.share for each in given.tube)
            tube.append((length, np.array([last, *piece.coefficients])))
            last = tube[-1][1][-1]
        yield from backup(slab, guard, X, given)
        total, used = spread(slab.unseen, given.guard)
        yield float(1 - guard.gamma) ** 2 * floats(guard.X0) - total * used
        yield from flows(slab, tube, given)
        yield X - beside(S @ last @ S.T, slab.change, given.back)
        for room in rooms(holding):
            C, within = floats(room.C), room.left(slab) ** 2 * np.eye(room.C.nrows())
            if room.key in ("rate", "input") or room.place == "actuators":
                C = C @ (H - Last * (room.key == "rate"))
                yield within - C @ X @ C.T
            else:
                yield from (within - C @ Top.T @ Y @ Top @ C.T for _, piece in tube for Y in piece)


def in_two_pieces(certificate):
    """The same tubes, cut at a quarter by de Casteljau's rule."""
    changes = {}
    for index, slab in enumerate(certificate["proof"]["slabs"]):
        rows = [np.array([certificate["design"]["guard"]["X0"], *slab["tube"][0]["coefficients"]])]
        while len(rows[-1]) > 1:
            rows.append(0.75 * rows[-1][:-1] + 0.25 * rows[-1][1:])
        first, second = [row[0].tolist() for row in rows[1:]], [row[-1].tolist() for row in rows[-2::-1]]
        changes[f"proof.slabs.{index}.tube"] = [
            {"share": 1, "coefficients": first},
            {"share": 3, "coefficients": second},
        ]
    return edited(certificate, changes)


@pytest.mark.parametrize("name", ["box", "ball"])
def test_the_checker_tests_each_inequality_of_the_theorem(name, monkeypatch):
    certificate, tested, definite = in_two_pieces(stored(name)), [], theorem.definite
    certificate = edited(certificate, {"proof.start": lambda old: {key: 3 * p for key, p in old.items()}})

    def noted(M, strict=True):
        tested.append(floats(M))
        return definite(M, strict)

    monkeypatch.setattr(theorem, "definite", noted)
    assert refusal(certificate) == ""
    expected = list(gaps(parse_certificate(certificate)))
    assert len(tested) == len(expected) + 2  # X and X0 themselves
    for gap in expected:
        assert any(M.shape == gap.shape and np.allclose(M, gap, rtol=1e-7, atol=1e-8) for M in tested)
