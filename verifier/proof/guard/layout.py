"""The state of the sampled loop, and the matrices that move its blocks at a sample.

z   = (e, the lagged actuators, the command now acting, the commands that wait)        between samples
eps = (e, the lagged actuators, the commands that are remembered, oldest first)        at a sample
"""

from __future__ import annotations

from flint import fmpq_mat

from verifier.design.hardware import Hardware
from verifier.rational import q


def rows_of_identity(rows: list[int | None], size: int) -> fmpq_mat:
    """None gives a row of zeros."""
    return fmpq_mat(len(rows), size, [int(row == column) for row in rows for column in range(size)])


def stacked(top: fmpq_mat, bottom: fmpq_mat) -> fmpq_mat:
    return fmpq_mat(top.tolist() + bottom.tolist())


class Layout:
    """eps = S z drops the command that has ended, and z = J eps + G u takes in the new one."""

    def __init__(self, n: int, hardware: Hardware) -> None:
        self.n, self.m, self.hardware = n, len(hardware.actuators), hardware
        m, self.acting = self.m, n + len(hardware.lagged)  # the place in z of the command now acting
        self.size = self.acting + m * (hardware.delay + 1)
        self.view = self.acting + m * hardware.remembered  # the size of eps
        self.S = rows_of_identity(
            [*range(self.acting), *range(self.acting + self.size - self.view, self.size)], self.size
        )
        self.J = rows_of_identity([*range(self.size - m), *[None] * m], self.view)
        self.G = rows_of_identity([*[None] * (self.size - m), *range(m)], m)
        self.Top = rows_of_identity([*range(n), *[None] * (self.size - n)], n)
        self.One = rows_of_identity([*[None] * n, *hardware.lagged, *list(range(m)) * (hardware.delay + 1)], m)
        self.Last = self.G.transpose() * self.S.transpose()

    def flow(self, A: fmpq_mat, B: fmpq_mat) -> fmpq_mat:
        """M, with z' = M z between samples."""
        M = self.Top * A * self.Top.transpose()
        for j, actuator in enumerate(self.hardware.actuators):
            delivered = self.acting + j
            if actuator.lag:
                delivered = self.n + self.hardware.lagged.index(j)
                M[delivered, delivered], M[delivered, self.acting + j] = -1 / q(actuator.lag), 1 / q(actuator.lag)
            for i in range(self.n):
                M[i, delivered] = B[i, j]
        return M
