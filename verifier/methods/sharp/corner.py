"""For a fixed P and one corner of the plants: the gain, the spare input, and the proof's data at operating points."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from verifier.methods.sharp.pencil import Best, Frame, Pencil, Points
from verifier.proof.certificate import Band, PlantProof, Vertex
from verifier.proof.loop import Loop
from verifier.proof.plants import Corner
from verifier.proof.refusal import Unproved
from verifier.proof.sharp import sources
from verifier.rational import floats, printed_matrix, rounded
from verifier.rigorous.matrices import norm_at_most
from verifier.signals.floats import Array, Index

_SLACK = 2e-4  # of c above its least value: the smaller, the more bands
_GAIN_SHARES = (0, 0.2, 5, 0.03, 1.5, 100)  # of the ball's room, the likeliest first; the large ones are cut back to it
_RAISES = (0, 1e-3, 3e-3, 1e-2, 0.1, 1)  # of c, where no bands are found for its least value


@dataclass(frozen=True)
class Spare:
    """At each operating point."""

    c: Array
    excess: Array  # the rate by which the worse of (U), and (S) where g = 0, fails; negative if both hold
    saturated: Array  # whether that is (S)
    direction: Array  # of the error that is hardest to hold
    tangent: Array
    gain: Array | None  # for (U); None is the matching one


@dataclass(frozen=True, order=True)
class _Gain:
    """One that is tried in place of the matching gain. They are ordered by the excess of (U)."""

    excess: float
    share: float = field(compare=False)
    gain: Array = field(compare=False)
    found: Best = field(compare=False)


def _pick(points: Points, index: Index) -> Points:
    return {name: values[index] for name, values in points.items()}


def _short(multipliers: dict[str, float]) -> dict:
    return {name: rounded(value, 7) for name, value in multipliers.items()}


def _row(best: Best, index: int = 0) -> dict[str, float]:
    return {name: float(values[index]) for name, values in best.multipliers.items()}


class CornerSearch:
    def __init__(self, loop: Loop, frame: Frame, corner: Corner) -> None:
        self.loop, self.frame, self.corner = loop, frame, corner
        self.A, self.B, self.K = floats(corner.A), floats(loop.problem.B), floats(corner.K)
        self.sources = {name: floats(W) for name, W in sources(loop, corner.A, corner.K).items()}
        self.fits = norm_at_most(corner.K, loop.K_bar - loop.R)
        self.saturates = loop.phi_u is not None

    @cached_property
    def saturated(self) -> Pencil:
        return Pencil(self.frame, self.A, 0 * self.A, self.sources, float(self.loop.R))

    @cached_property
    def _matching(self) -> Pencil:
        return self._closed(self.K, self.sources)

    def unsaturated(self, gain: Array | None) -> Pencil:
        if gain is None:
            return self._matching
        return self._closed(gain, self.sources | {"x": self.sources.get("x", 0) + self.B @ (gain - self.K)})

    def _closed(self, K: Array, pushes: dict[str, Array]) -> Pencil:
        turn = self.loop.sign * self.B @ np.linalg.pinv(self.B) if self.loop.sign else 0 * self.A
        return Pencil(self.frame, self.A + self.B @ K, turn, pushes, 0)

    def _other_gains(self, points: Points) -> tuple[Array | None, Best]:
        """More feedback along -B'P, cut back to the ball: it rejects more disturbance where x_r is small."""
        room = float(self.loop.K_bar - self.loop.R) * (1 - 1e-9)
        push = self.B.T @ self.frame.inverse.T @ self.frame.inverse
        push /= np.linalg.norm(push, 2)

        def tried(share: float) -> _Gain:
            U, singular, Vt = np.linalg.svd(self.K - share * room * push, full_matrices=False)
            gain = np.vectorize(lambda entry: rounded(entry, 12))((U * np.minimum(singular, room)) @ Vt)
            found = self.unsaturated(gain).excess(points)
            return _Gain(float(found.value.max()), share, gain, found)

        best = tried(0.6)
        for share in _GAIN_SHARES:
            if best.excess < 0 and self.B.shape[1] == 1:  # with one input, no more is asked of (U) than to hold
                break
            best = min(best, tried(share))
        if best.excess >= 0 and best.share:
            for factor in (1.7, 1.25):
                best = min(best, tried(best.share * factor), tried(best.share / factor))
        return best.gain, best.found

    def _may_gain(self, points: Points, matching: Best) -> bool:
        """Where x_r may be larger than the error, more feedback adds as much to the push as it takes from it."""
        return bool(points["x"][matching.value.argmax()] < self.frame.l)

    def solve(self, points: Points, rates_only: bool = False) -> Spare:
        """One gain serves all the points: the matching gain, if that will do. With `rates_only`, c is left at 0."""
        count, gain, free = len(points["rho"]), None, self.unsaturated(None).excess(points)
        if not self.fits or (free.value.max() >= 0 and self._may_gain(points, free)):
            other, found = self._other_gains(points)
            if not self.fits or found.value.max() < free.value.max() - 1e-6 * abs(free.value.max()):
                gain, free = other, found
        c, tangent, hardest = np.zeros(count), np.ones(count), free.direction
        excess, saturated = free.value, np.zeros(count, dtype=bool)
        if self.saturates and not rates_only:
            c, tangent, hardest = self._least_spare(points, gain)
        if self.saturates and (self.frame.g == 0).any() and (gain is not None or self.loop.R):
            blind = self.saturated.unreachable(points)
            saturated = (blind.value >= 0) & (excess < 0)
            excess = np.where(saturated, blind.value, excess)
        direction = np.where(((excess >= 0) & ~saturated)[:, None], free.direction, hardest)
        return Spare(c, excess, saturated, direction @ self.frame.T.T, tangent, gain)

    def _least_spare(self, points: Points, gain: Array | None) -> tuple[Array, Array, Array]:
        """c; the |g|/phi at which it is needed; and the direction of the error there."""
        pencil, count = self.saturated, len(points["rho"])
        c, tangent, hardest = np.zeros(count), np.ones(count), np.zeros((count, len(self.A)))
        stable = pencil.excess(points).value < -1e-9 * pencil.scale
        for sign, index in ((-1, np.flatnonzero(stable)), (1, np.flatnonzero(~stable))):
            if len(index):
                c[index], tangent[index], best = pencil.extreme(_pick(points, index), sign)
                hardest[index] = best.direction
        c = np.where(stable, c, np.maximum(c, 0))
        if self.B.shape[1] > 1 and stable.any():  # a shortfall weighs on (U) too
            c = np.where(stable, np.maximum(c, np.minimum(self.unsaturated(gain).extreme(points, -1)[0], 0)), c)
        return c + _SLACK * np.abs(c) + 1e-8 * pencil.scale / self.frame.b, tangent, hardest

    def proof(self, points: Points) -> PlantProof:
        """The data at the vertices of a box."""
        spare, vertices = self.solve(points), []
        free = self.unsaturated(spare.gain)
        names = set(
            sources(self.loop, self.corner.A, self.corner.K if spare.gain is None else printed_matrix(spare.gain))
        )
        for i in range(len(spare.c)):
            one, c, bands = _pick(points, np.array([i])), rounded(spare.c[i], 9, "up"), []
            unsaturated = _row(free.excess(one))
            if self.saturates and c < 0:
                _, s, best = self.saturated.extreme(one, -1)
                bands = [Band(upto=None, multipliers=_short(_row(best) | {"shortfall": float(s[0])}))]
                if self.B.shape[1] > 1:
                    _, s, best = free.extreme(one, -1)
                    unsaturated = _row(best) | {"shortfall": float(s[0])}
            elif self.saturates:
                c, bands = self._bands(
                    {name: float(values[0]) for name, values in one.items()}, c, float(spare.tangent[i])
                )
            used = {
                name: value
                for name, value in unsaturated.items()
                if name == "shortfall" or (name in names and one[name][0])
            }
            vertices.append(Vertex(c=c, unsaturated=_short(used), saturated=bands))
        return PlantProof(gain=None if spare.gain is None else spare.gain.tolist(), vertices=vertices)

    def _bands(self, point: dict[str, float], c: float, start: float) -> tuple[float, list[Band]]:
        for more in _RAISES:
            raised = rounded(c + more * (c + 1e-4 * self.saturated.scale / self.frame.b), 9, "up")
            if (bands := self.saturated.cover(point, raised, max(start, 1e-3 * self.frame.b))) is not None:
                used = [{name: value for name, value in found.items() if point.get(name, 1)} for _, found in bands]
                return raised, [
                    Band(upto=end, multipliers=_short(found)) for (end, _), found in zip(bands, used, strict=True)
                ]
        raise Unproved("(S), the saturated inequality,", f"no multipliers were found for {self.corner.label}")
