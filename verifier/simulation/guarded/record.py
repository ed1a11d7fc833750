"""One run of a guarded loop, thinned to a bounded number of rows that keep its peaks."""

from dataclasses import dataclass

import numpy as np

from verifier.control.law import Law
from verifier.design.model import Envelope, Problem
from verifier.rational import floats
from verifier.signals.floats import Array, sample
from verifier.simulation.guarded.case import hardware_of
from verifier.simulation.guarded.loop import Block
from verifier.simulation.recorder import MOST_ROWS, thinned
from verifier.simulation.results import Trajectory

_LEAST_SLICES = 50


@dataclass(frozen=True, eq=False, repr=False)
class GuardedTrajectory(Trajectory):
    """`u` is the command that acts from each row's time on. `phi` is the guard's envelope."""

    y: Array  # a column for each of [outputs]
    y_r: Array  # the same of the reference
    delivered: Array  # u after the lag, and before effectiveness
    changed: Array  # 1 in a sample at which the guard or a limit changed the new command


class Record:
    def __init__(self, problem: Problem, law: Law, run: int) -> None:
        self._problem, self._law, self._run = problem, law, run
        outputs = hardware_of(problem).outputs
        self._C = np.array([floats(output.C)[0] for output in outputs]).reshape(len(outputs), problem.n)
        self._rows: dict[str, Array] = {}
        self._spans: list[Array] = []

    def add(self, block: Block, excesses: list[Array]) -> None:
        """`excesses` say, at each point of this run, how near it is to each limit."""
        run, stretch = self._run, block.stretch
        rows = {
            "t": stretch.times,
            "x": block.x[run],
            "x_r": block.x_r[min(run, len(block.x_r) - 1)],
            "lagged": block.lagged[run],
            "excess": np.reshape(excesses, (len(excesses), stretch.times.size)).T,
            **{name: getattr(block, name)[run, stretch.owner] for name in ("r", "acting", "gain", "changed")},
        }
        kept = ~np.isnan(block.x[run, :, 0])
        kept[-1] &= stretch.final
        rows = {name: column[kept] for name, column in rows.items()}
        self._rows = {name: np.concatenate([self._rows.get(name, new[:0]), new]) for name, new in rows.items()}
        if self._rows["t"].size > 4 * MOST_ROWS:
            self._thin()
        edges = np.flatnonzero(np.diff(block.changed[run], prepend=False, append=False))
        self._spans.append(np.append(stretch.times[stretch.starts], stretch.times[-1])[edges])

    def _thin(self) -> None:
        rows = self._rows
        if rows["t"].size > MOST_ROWS:
            signed = np.hstack([rows["x"] @ self._C.T, rows["acting"]])
            error = np.linalg.norm(rows["x"] - rows["x_r"], axis=1)
            keys = [error, rows["changed"].astype(float), *rows["excess"].T, *signed.T, *-signed.T]
            kept = thinned(rows["t"], keys, max(MOST_ROWS // (len(keys) + 1) - 1, _LEAST_SLICES))
            self._rows = {name: column[kept] for name, column in rows.items()}

    def acted(self) -> Array:
        """A row [start, end] for each span of samples at which the command was changed."""
        edges, counts = np.unique(np.concatenate(self._spans), return_counts=True)
        return edges[counts == 1].reshape(-1, 2)  # where one block's span ends and the next one's starts, they join

    def trajectory(self) -> GuardedTrajectory:
        self._thin()
        problem, law, rows = self._problem, self._law, self._rows
        t, x, x_r, u, S, U = rows["t"], rows["x"], rows["x_r"], rows["acting"], law.state_scale, law.input_scale
        delivered = u.copy()
        delivered[:, law.lagged] = rows["lagged"] * U[law.lagged]

        def envelope(stated: Envelope | None) -> Array | None:
            return None if stated is None else sample(stated.expr, t)

        return GuardedTrajectory(
            t=t,
            x=x * S,
            x_r=x_r * S,
            e=(x - x_r) * S,
            u=u,
            r=rows["r"],
            gain=rows["gain"] * U[:, None] / S,
            error_norm=np.linalg.norm(x - x_r, axis=1),
            state_norm=np.linalg.norm(x, axis=1),
            input_norm=np.linalg.norm(u / U, axis=1),
            phi_e=envelope(problem.error),
            phi_x=envelope(problem.state),
            phi_u=envelope(problem.input),
            phi=sample(law.phi, t),
            h=None,
            log_h=None,
            y=x @ self._C.T,
            y_r=x_r @ self._C.T,
            delivered=delivered,
            changed=rows["changed"].astype(float),
        )
