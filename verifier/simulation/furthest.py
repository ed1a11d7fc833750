"""Which state does most to break a constraint on a norm, in the user's names and units."""

import numpy as np

from verifier.design.model import Problem
from verifier.signals.floats import Array


def furthest_out(problem: Problem, time: float, times: Array, x: Array, e: Array | None) -> str:
    """A clause to follow the time. It speaks of `e`, if that is given. With one state there is nothing to say."""
    if problem.n == 1 or not times.size or times[-1] < time:
        return ""
    values = np.array([np.interp(time, times, column) for column in (x if e is None else e).T])
    index = int(np.argmax(np.abs(values) / np.array(problem.state_scale, dtype=float)))
    name, value = problem.state_names[index], values[index]
    if e is not None:
        return f", with {name} furthest out, {abs(value):.4g} {'above' if value > 0 else 'below'} its reference"
    return f", with {name} furthest out, at {value:.4g}"
