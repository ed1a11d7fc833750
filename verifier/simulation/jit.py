"""How the loops are compiled. Importing this module imports Numba."""

import hashlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])

# The kernels allocate nothing, so they run without reference counts, which would otherwise take most of their time.
_OPTIONS = {"nogil": True, "error_model": "numpy", "fastmath": {"reassoc", "contract"}, "_nrt": False}
_SOURCES = ("jit", "model", "dense", "projection", "law", "stepper", "peaks", "integrator", "hold", "normals", "lanes")


def _digest() -> str:
    paths = (Path(__file__).with_name(f"{name}.py") for name in _SOURCES)
    return hashlib.sha256(b"".join(path.read_bytes() for path in paths if path.is_file())).hexdigest()[:12]


_DIGEST = _digest()


def kernel(function: Function) -> Function:
    """Compile a function that Python calls. It is cached beside the package, or else in the user's cache folder."""
    function.__qualname__ += f"_{_DIGEST}"  # Numba alone would not notice a change to a routine in another file
    try:
        return cast(Function, numba.njit(cache=True, no_cfunc_wrapper=True, **_OPTIONS)(function))
    except RuntimeError:  # no folder is writable
        return cast(Function, numba.njit(no_cfunc_wrapper=True, **_OPTIONS)(function))


def routine(function: Function) -> Function:
    """Compile a function that only compiled code may call."""
    return cast(
        Function, numba.njit(no_cpython_wrapper=True, no_cfunc_wrapper=True, forceinline=False, **_OPTIONS)(function)
    )


def inlined(function: Function) -> Function:
    """A routine so short, or called so often, that it is copied into its callers."""
    options = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True, "forceinline": True}
    return cast(Function, numba.njit(**options, **_OPTIONS)(function))
