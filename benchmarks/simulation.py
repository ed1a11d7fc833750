"""Speed and growth of the simulation. `python benchmarks/simulation.py` prints both.

The loop is the paper's second example with its unstable pole moved to -1, Gamma = 2 and measurement noise: 4 states,
2 inputs, 20,000 samples. Each comparison checks that the two sides compute the same thing.
"""

import time
import tracemalloc
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.linalg import solve_continuous_lyapunov
from scipy.signal import cont2discrete

from verifier.design.model import Problem
from verifier.formats.public import Design
from verifier.simulation.run import simulate_problem

A = np.array([[-3, 1.5, 0, 0], [0, -3, 1.5, 0], [0, 0, -3, -1.5], [0, 0, 0, -1.0]])
B = np.array([[0, 0], [1, 0], [0, 0], [3, 1.0]])
AR = np.array([[-2, -1, 0, 0], [0, -2, -1, 0], [0, 0, -2, -1], [0, 0, 0, -2.0]])
BR = np.array([[0, 0], [1, 0], [0, 0], [1, 1.0]])
P = solve_continuous_lyapunov(AR.T, -np.eye(4))
P = np.round(1.001 * (P + P.T) / (2 * np.linalg.eigvalsh(P)[0]), 6)
B_PLUS = np.linalg.pinv(B)
KR = B_PLUS @ BR
GAMMA, BOUND, DT, STEPS, TRIALS, VARIANCE = 2.0, 10.0, 0.001, 20_000, 1000, 0.001
START = np.array([0.1, 0, 0, 0.05])
PHI, PSI = cont2discrete((A, B, np.eye(4), 0), DT)[:2]
PHI_R, PSI_R = cont2discrete((AR, BR, np.eye(4), 0), DT)[:2]


def problem(duration: float = STEPS * DT, variance: float | None = VARIANCE, sampled: bool = True) -> Problem:
    design = Design(
        plant={"A": A, "B": B},
        reference={"A": AR, "B": BR, "r": ["0.02*exp(-0.2*t)", "0.02*exp(-t)"]},
        constraints={
            "error": {"kind": "ppf", "initial": 0.5, "final": 0.08, "kappa": 1.2, "nu": 1},
            "input": {"kind": "ppf", "initial": 1.5, "final": 0.2, "kappa": 4, "nu": 2},
        },
        controller={"Kx_bound": BOUND, "Gamma": GAMMA, "P": P, "rate_sign": 1},
        initial={"x": START},
        simulation={"duration": duration},
    )
    return design.replace({"noise.variance": variance, "simulation.sample_time": DT if sampled else None})._problem


def signals(t: float) -> tuple[np.ndarray, float, float, float]:
    """r, phi, rho and phi_u."""
    phi = 0.08 + 0.42 / (1 + 1.2 * t)
    return 0.02 * np.exp([-0.2 * t, -t]), phi, -0.504 / (1 + 1.2 * t) ** 2 / phi, 0.2 + 1.3 / (1 + 4 * t * t)


def clipped(K: np.ndarray) -> np.ndarray:
    """Gains of shape (2, 4, trials) with their singular values clipped, in closed form: far faster than an SVD."""
    a, b, c = (K[0] * K[0]).sum(0), (K[1] * K[1]).sum(0), (K[0] * K[1]).sum(0)
    middle, gap = (a + b) / 2, np.maximum(np.sqrt(((a - b) / 2) ** 2 + c * c), 1e-300)
    large, small = (BOUND / np.sqrt(np.maximum(middle + sign * gap, BOUND**2)) for sign in (1, -1))
    mean, tilt = (large + small) / 2, (large - small) / (2 * gap)
    skew, cross = tilt * (a - b) / 2, tilt * c
    return np.stack([(mean + skew) * K[0] + cross * K[1], cross * K[0] + (mean - skew) * K[1]])


def batched(trials: int) -> float:
    """P_avg from the same loop in NumPy, with the trials along the last axis. It keeps the same peaks."""
    random = np.random.Generator(np.random.SFC64(0))
    x, x_r, K = np.tile(START[:, None], trials), np.zeros((4, 1)), np.zeros((2, 4, trials))
    inside, peaks = 0, np.zeros((3, trials))
    for k in range(STEPS):
        r, phi, rho, phi_u = signals(k * DT)
        measured = x + np.sqrt(VARIANCE) * random.standard_normal((4, trials))
        e, true = measured - x_r, x - x_r
        Pe = P @ e
        h, g = phi**2 - (e * Pe).sum(0), B.T @ Pe
        G, safe = g[:, None] * measured, h > 0
        extreme = -BOUND / np.sqrt((g * g).sum(0) * (measured * measured).sum(0))
        K = clipped(K * safe + G * np.where(safe, -DT * GAMMA / h, extreme))
        v = (K * measured).sum(1) + (KR @ r)[:, None] + rho * B_PLUS @ e
        size = np.sqrt((v * v).sum(0))
        np.maximum(peaks, [(true * (P @ true)).sum(0) / phi**2, (true * true).sum(0) / phi**2, size / phi_u], out=peaks)
        x = PHI @ x + PSI @ (v * (phi_u / np.maximum(size, phi_u)))
        x_r = PHI_R @ x_r + PSI_R @ r[:, None]
        inside += np.count_nonzero(safe)
    return inside / (trials * STEPS)


def with_control() -> np.ndarray:
    """x at the end of one noise-free run, from a discrete-time python-control system."""
    import control

    def update(t: float, z: np.ndarray, inputs: np.ndarray, params: object) -> np.ndarray:
        r, phi, rho, phi_u = signals(t)
        x, x_r, K = z[:4], z[4:8], z[8:].reshape(2, 4)
        e = x - x_r
        h, G = phi**2 - e @ P @ e, np.outer(B.T @ P @ e, x)
        K = K - DT * GAMMA * G / h if h > 0 else -BOUND * G / np.linalg.norm(G)
        if np.linalg.norm(K) > BOUND:
            K = clipped(K[:, :, None])[:, :, 0]
        v = K @ x + KR @ r + rho * B_PLUS @ e
        u = v * phi_u / max(np.linalg.norm(v), phi_u)
        return np.concatenate([PHI @ x + PSI @ u, PHI_R @ x_r + PSI_R @ r, K.ravel()])

    system = control.nlsys(update, None, inputs=1, states=16, dt=DT)
    response = control.input_output_response(system, DT * np.arange(STEPS + 1), 0, np.append(START, np.zeros(12)))
    return response.states[:4, -1]


def timed(work: Callable[[], Any], repeats: int = 1) -> tuple[float, Any]:
    """The least time over the repeats, and the result."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        result = work()
        times.append(time.perf_counter() - start)
    return min(times), result


def rows() -> list[tuple[str, str, float, str]]:
    """(work, against, how many times as fast, target)."""
    import control  # noqa: F401  (its import is not part of its time)

    noisy, clean = problem(), problem(variance=None)
    simulate_problem(noisy, trials=TRIALS)  # compiles, or loads the cache
    ours, result = timed(lambda: simulate_problem(noisy, trials=TRIALS), 2)
    theirs, p_avg = timed(lambda: batched(TRIALS))
    np.testing.assert_allclose(result.p_avg, p_avg, atol=0.002)
    one, result = timed(lambda: simulate_problem(clean), 10)
    other, x = timed(with_control, 2)
    np.testing.assert_allclose(result.trajectory.x[-1], x, rtol=1e-6, atol=1e-12)
    return [
        (
            "Monte Carlo, 4 states and 2 inputs, 1000 trials of 20,000 steps",
            "the same loop batched in NumPy",
            theirs / ours,
            "8 times as fast",
        ),
        ("One sampled run of that loop", "python-control's input_output_response", other / one, "100 times as fast"),
    ]


def growth() -> list[tuple[str, float, float]]:
    """(work, seconds, the peak of allocated memory in MB), against trials and horizon."""
    runs = [(f"{trials} trials of 20 s", problem(), trials) for trials in (100, 1000, 10_000)]
    runs += [(f"one sampled run of {end} s", problem(end), None) for end in (20, 200, 2000)]
    runs += [(f"one continuous run of {end} s", problem(end, None, False), None) for end in (20, 200, 2000)]
    found = []
    for name, chosen, trials in runs:
        simulate_problem(chosen, time_limit=0)
        tracemalloc.start()
        seconds = timed(lambda chosen=chosen, trials=trials: simulate_problem(chosen, trials=trials))[0]
        found.append((name, seconds, tracemalloc.get_traced_memory()[1] / 2**20))
        tracemalloc.stop()
    return found


if __name__ == "__main__":
    for work, against, ratio, target in rows():
        print(f"{work}: {ratio:.1f} times as fast as {against} (target: {target})")
    for work, seconds, megabytes in growth():
        print(f"{work}: {seconds:.3g} s, {megabytes:.0f} MB")
