"""Checks of what a caller hands to a controller."""

import math
from typing import Any

import numpy as np

from verifier.errors import VerifierError
from verifier.signals.floats import Array
from verifier.signals.numbers import shown


def seconds(name: str, value: Any) -> float:
    try:
        if 0 <= (time := float(value)) < math.inf:
            return time
    except (TypeError, ValueError, OverflowError):
        pass
    raise VerifierError(f"{name}: it is a number of seconds, 0 or more, not {shown(value)}.")


def real_array(name: str, value: Any, *shape: int) -> Array:
    try:
        array = np.asarray(value).astype(float, casting="same_kind")
    except (TypeError, ValueError):
        raise VerifierError(f"{name}: it is an array of real numbers, not {shown(value)}.") from None
    if array.squeeze().shape != tuple(size for size in shape if size != 1):
        raise VerifierError(f"{name}: it has shape {array.shape}, and the design needs {shape}.")
    return array.reshape(shape)


def finite_array(name: str, value: Any, *shape: int) -> Array:
    array = real_array(name, value, *shape)
    if not (np.abs(array) < 1e100).all():
        raise VerifierError(f"{name}: it holds a value that is not finite, or is beyond 1e100.")
    return array


def python_control() -> Any:
    try:
        import control
    except ImportError:
        raise VerifierError("closed_loop needs python-control: pip install control.") from None
    return control


def labels(**sizes: int) -> list[str]:
    """The names of a python-control system's signals."""
    return [f"{name}[{index}]" for name, size in sizes.items() for index in range(size)]
