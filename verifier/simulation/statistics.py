"""The uncertainty of a share that Monte Carlo measures."""

import math

from scipy.special import stdtrit


def interval(trials: int, total: int, squares: int, samples: int) -> tuple[float, float]:
    """Student's 95 % interval for the mean share, from the sum of the trials' counts and of their squares.

    Where all trials agree, it allows for the share of unlike trials that could have been missed.
    """
    mean, scatter = total / (trials * samples), trials * squares - total**2
    if not scatter:
        alike = 0.025 ** (1 / trials)
        return mean * alike, 1 - (1 - mean) * alike
    radius = float(stdtrit(trials - 1, 0.975)) * math.sqrt(scatter / (trials - 1)) / (trials * samples)
    return max(0.0, mean - radius), min(1.0, mean + radius)
