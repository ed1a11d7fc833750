"""Standard normal numbers inside a kernel, where asking NumPy for them would take half of the time.

They are those of `Generator(SFC64(...)).standard_normal`, to rounding: Doty-Humphrey's SFC64 feeds the ziggurat of
Marsaglia and Tsang, with 256 layers, and the bits are shared out as NumPy does.
"""

import math

import numpy as np
from numpy.typing import NDArray

from verifier.signals.floats import Array
from verifier.simulation.jit import inlined, routine

Words = NDArray[np.uint64]
_TAIL = 3.6541528853610088  # where the lowest layer ends, so that all 256 have one area
_SCALE = 2.0**52


def _edges() -> Array:
    """The half-width of each layer. Layer 1 is the top; layer 0 is the lowest, widened to take in the tail."""
    height = math.exp(-(_TAIL**2) / 2)
    area = _TAIL * height + math.sqrt(math.pi / 2) * math.erfc(_TAIL / math.sqrt(2))
    edges = [_TAIL]
    for _ in range(254):
        edges.append(math.sqrt(-2 * math.log(area / edges[-1] + math.exp(-(edges[-1] ** 2) / 2))))
    return np.array([area / height, *edges[::-1]])


_EDGES = _edges()
_INNER = np.concatenate([[_TAIL, 0.0], _EDGES[1:-1]])  # within this, a layer lies wholly under the curve
_HEIGHTS = np.append(1.0, np.exp(-(_EDGES[1:] ** 2) / 2))
_STEPS = np.concatenate([_EDGES, -_EDGES]) / _SCALE  # by the layer and the sign
_CERTAIN = (_INNER / _EDGES * _SCALE).astype(np.int64)
_U = np.uint64


def words_of(stream: np.random.Generator) -> Words:
    """The state of an SFC64 stream."""
    words: Words = stream.bit_generator.state["state"]["state"]
    return words


@inlined
def _bits(words: Words) -> np.uint64:
    a, b, c, counter = words[0], words[1], words[2], words[3]
    drawn = a + b + counter
    words[0], words[1] = b ^ (b >> _U(11)), c + (c << _U(3))
    words[2], words[3] = ((c << _U(24)) | (c >> _U(40))) + drawn, counter + _U(1)
    return _U(drawn)


@inlined
def _even(words: Words) -> float:
    return float(_bits(words) >> _U(11)) / (2 * _SCALE)


@routine
def _doubtful(words: Words, layer: int, size: int, x: float) -> float:
    """Of a point that is not surely under the curve: itself, one of the tail in its place, or NaN to refuse it."""
    if layer:
        height = _HEIGHTS[layer] + (_HEIGHTS[layer - 1] - _HEIGHTS[layer]) * _even(words)
        return x if height < math.exp(-x * x / 2) else math.nan
    while True:
        beyond = -math.log1p(-_even(words)) / _TAIL
        if -2 * math.log1p(-_even(words)) > beyond**2:
            return -(_TAIL + beyond) if size & 256 else _TAIL + beyond


@inlined
def normal(words: Words) -> float:
    while True:
        bits = _bits(words)
        place, size = np.int64(bits & _U(511)), np.int64((bits >> _U(9)) & _U(2**52 - 1))
        x = size * _STEPS[place]
        if size < _CERTAIN[place & 255]:
            return float(x)
        x = _doubtful(words, int(place & 255), int(size), x)
        if not math.isnan(x):
            return float(x)
