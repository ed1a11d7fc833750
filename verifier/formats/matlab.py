"""Matrices in MATLAB's .mat files, versions 4 to 7.3.

The compiled readers of SciPy and HDF5 can crash or hang on a damaged file, so they run in a process of their own: this
module, which takes a request on its standard input and prints the answer, both as JSON.
"""

import contextlib
import json
import os
import subprocess
import sys
import warnings
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from verifier import limits
from verifier.design.log import Fault
from verifier.design.rows import Rows, check_shape, chosen

Found = dict[str | None, Rows | Fault]
_HDF5 = b"\x89HDF\r\n\x1a\n"
_NUMERIC = {"double", "single", "logical", *(f"{sign}int{bits}" for sign in ("", "u") for bits in (8, 16, 32, 64))}
_AS_MATRICES = "In MATLAB, save A and B as matrices: [A, B] = ssdata(sys); save('plant.mat', 'A', 'B')."
_NO_H5PY = 'Install it with pip install h5py, or pip install ".[hdf5]" from a clone; or save the file with -v7.'


def read_variables(path: Path, names: list[str | None]) -> Found:
    """Each variable's rows, or why there are none. "sys.A" is a field of a struct."""
    if _is_hdf5(path) and find_spec("h5py") is None:
        return dict.fromkeys(names, _no_h5py())
    try:
        done = subprocess.run(
            [sys.executable, "-P", "-m", __name__],
            input=json.dumps([str(path), names]).encode(),
            capture_output=True,
            timeout=limits.MAT_SECONDS,
            env=os.environ | {"PYTHONPATH": os.pathsep.join(sys.path), "OPENBLAS_NUM_THREADS": "1"},
            check=True,
        )
        answers = json.loads(done.stdout.splitlines()[-1])
    except subprocess.TimeoutExpired:
        return dict.fromkeys(names, _damaged(f"reading took over {limits.MAT_SECONDS} s"))
    except subprocess.CalledProcessError:
        return dict.fromkeys(names, _damaged("the reader crashed"))
    except OSError:  # an embedded Python may have no interpreter to start
        answers = [_answer(path, name) for name in names]
    return {name: Fault(**x) if isinstance(x, dict) else x for name, x in zip(names, answers, strict=True)}


def read_here(path: Path, name: str | None) -> Rows:
    """One variable, read in this process."""
    from verifier.formats.arrays import array_rows

    try:
        with warnings.catch_warnings(action="ignore"):
            return array_rows((_from_hdf5 if _is_hdf5(path) else _from_classic)(path, name))
    except Fault:
        raise
    except MemoryError:
        raise Fault("limit", "a variable is too large to unpack.", "Save the matrices alone.") from None
    except Exception as error:  # the readers raise a dozen kinds for a damaged file
        raise _damaged(str(error)[:100] or type(error).__name__) from None


def _is_hdf5(path: Path) -> bool:
    with path.open("rb") as file:
        start = file.read(520)
    return _HDF5 in (start[:8], start[512:])


def _no_h5py() -> Fault:
    return Fault("missing-package", "the format is MATLAB's v7.3, which needs the package h5py.", _NO_H5PY)


def _damaged(cause: str) -> Fault:
    return Fault("matrix-file", f"the data are damaged, or are not MATLAB's ({cause}).", "Save them again with -v7.")


def _not_a_matrix(name: str, what: str) -> Fault:
    return Fault("matrix-file", f"{name[:80]!r} is {what}, not a numeric matrix.", _AS_MATRICES)


def _struct(name: str, fields: list[str]) -> Fault:
    remedy = f'Name one of its fields, as in name = "{name}.{(fields or ["A"])[0]}".'
    return Fault("matrix-file", f"{name!r} is a struct of {', '.join(fields[:20])}.", remedy)


def _from_classic(path: Path, name: str | None) -> Any:
    from scipy.io import loadmat, whosmat
    from scipy.io.matlab import MatlabObject, MatlabOpaque

    top, *fields = (None,) if name is None else name.split(".")
    try:
        listed = {entry[0]: entry[1:] for entry in whosmat(str(path)) if not entry[0].startswith("__")}
        held = None
    except TypeError:  # whosmat fails on an object of a class, such as ss
        held = {key: value for key, value in loadmat(str(path)).items() if not key.startswith("__")}
        listed = dict.fromkeys(held, ((), "unknown"))
    if top not in listed and (held is not None or any(kind in ("object", "opaque") for _, kind in listed.values())):
        raise Fault(
            "matrix-file",
            f"there is an object, such as an ss model, but no matrix {top or ''}".strip() + ".",
            _AS_MATRICES,
        )
    top = chosen(top, list(listed))
    if listed[top][1] in (*_NUMERIC, "sparse"):
        check_shape(*listed[top][0])
    value = (held or loadmat(str(path), variable_names=[top]))[top]
    while True:
        if isinstance(value, MatlabObject | MatlabOpaque):
            raise _not_a_matrix(top, "an object, such as an ss model")
        if isinstance(value, str):  # SciPy's note of a variable that it could not read
            raise _damaged(value[:100])
        if not value.dtype.names or value.size != 1:
            break
        if not fields:
            raise _struct(top, list(value.dtype.names))
        field = chosen(fields.pop(0), list(value.dtype.names))
        top, value = f"{top}.{field}", value[field].item()
    if fields:
        raise Fault("matrix-file", f"{top!r} is not one struct, so it has no field {fields[0][:80]!r}.")
    if value.dtype.kind not in "biufc":
        raise _not_a_matrix(top, "text" if value.dtype.kind in "US" else "a cell or struct array")
    return value


def _from_hdf5(path: Path, name: str | None) -> Any:
    try:
        import h5py
    except ImportError:
        raise _no_h5py() from None
    from scipy.sparse import csc_array

    def member(group: Any, key: str) -> Any:
        node = group[key] if isinstance(group.get(key, getlink=True), h5py.HardLink) else None
        if node is None or (isinstance(node, h5py.Dataset) and (node.external or node.is_virtual)):
            raise Fault("matrix-file", f"{key!r} points to data elsewhere.", "Save the matrix itself.")
        return node

    def numbers(dataset: Any) -> Any:
        if dataset.nbytes > limits.FILE_BYTES:
            raise MemoryError
        data = dataset[()]
        return data["real"] + 1j * data["imag"] if data.dtype.names else data

    with h5py.File(path, "r") as file:
        node, label, kind = file, "", "struct"
        for step in (None,) if name is None else name.split("."):
            if kind != "struct":
                raise Fault("matrix-file", f"{label!r} is not a struct, so it has no field {str(step)[:80]!r}.")
            held = [key for key in node if not key.startswith("#")]
            if "#subsystem#" in node and step is not None and step not in held:
                raise Fault("matrix-file", f"there is an object, such as an ss model, but no {step!r}.", _AS_MATRICES)
            step = chosen(step, held)
            node, label = member(node, step), f"{label}.{step}".lstrip(".")
            stated = node.attrs.get("MATLAB_class", "")
            kind = stated.decode() if isinstance(stated, bytes) else str(stated)
            if not kind:  # without MATLAB's mark, rows cannot be told from columns
                raise Fault("matrix-file", f"{label!r} was not saved by MATLAB.", "Save it with -v7, or as .npz.")
            if kind not in (*_NUMERIC, "struct"):
                raise _not_a_matrix(label, f"of the class {kind[:40]}")
        if kind == "struct":
            raise _struct(label, list(node))
        if node.attrs.get("MATLAB_empty"):
            check_shape(0)
        if "MATLAB_sparse" not in node.attrs:
            check_shape(*node.shape[::-1])
            return numbers(node).T  # MATLAB stores columns first
        shape = int(node.attrs["MATLAB_sparse"]), member(node, "jc").size - 1
        check_shape(*shape)
        if "data" not in node:
            return csc_array(shape)
        return csc_array(tuple(numbers(member(node, key)) for key in ("data", "ir", "jc")), shape=shape)


def _answer(path: Path, name: str | None) -> Rows | dict[str, str]:
    try:
        return read_here(path, name)
    except Fault as fault:
        return {"code": fault.code, "message": fault.message, "remedy": fault.remedy}


def _serve() -> None:
    with contextlib.suppress(ImportError, ValueError, OSError):  # not every system has these limits
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        resource.setrlimit(resource.RLIMIT_DATA, (limits.MAT_MEMORY, limits.MAT_MEMORY))
    path, names = json.load(sys.stdin)
    print(json.dumps([_answer(Path(path), name) for name in names]))


if __name__ == "__main__":
    _serve()
