"""NumPy and SciPy arrays as rows of plain numbers."""

from typing import Any

import numpy as np

from verifier.design.log import Fault
from verifier.design.rows import Rows, check_shape, rectangle


def array_rows(array: Any) -> Rows:
    """A copy as dense reals. Integers become Python's, which cannot overflow."""
    check_shape(*array.shape)
    if np.ma.is_masked(array):
        raise Fault("value", "it has masked entries.", "Give each a value.")
    if hasattr(array, "check_format"):
        array.check_format(full_check=True)  # toarray trusts the indices, and a wrong one would crash Python
    dense = np.atleast_2d(np.asarray(array.toarray() if hasattr(array, "toarray") else array))
    if dense.dtype.kind == "c":
        if dense.imag.any():
            raise Fault("value", "it has complex entries.", "Give a real state-space model.")
        dense = dense.real
    if dense.dtype.kind == "b":
        dense = dense.astype(int)
    if dense.dtype.kind == "f" and dense.dtype.itemsize != 8:
        dense = dense.astype(str).astype(float)  # a single-precision 0.1 means 0.1
    if dense.dtype.kind not in "iufOU":
        raise Fault("value", f"it holds {dense.dtype}, not numbers.")
    return rectangle(dense.tolist())
