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
from collections.abc import Callable
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from verifier import limits
from verifier.design.log import Fault
from verifier.design.rows import check_shape
from verifier.formats.contents import Contents, Matrix, attempt, fault, is_of_model

_HDF5 = b"\x89HDF\r\n\x1a\n"
_NUMERIC = {"double", "single", "logical", *(f"{sign}int{bits}" for sign in ("", "u") for bits in (8, 16, 32, 64))}
_AS_MATRICES = "In MATLAB, save A and B as matrices: [A, B] = ssdata(sys); save('plant.mat', 'A', 'B')."
_NO_H5PY = 'Install it with pip install h5py, or pip install ".[hdf5]" from a clone; or save the file with -v7.'
_DEPTH = 3  # of the structs that are searched, unless a name leads further


def is_hdf5(start: bytes) -> bool:
    return _HDF5 in (start[:8], start[512:520])


def read_mat(path: Path, wanted: list[str | None]) -> Contents:
    """Every variable's name. Those that are `wanted`, or are named as parts of a model are, come with their rows."""
    if _is_hdf5(path) and find_spec("h5py") is None:
        raise Fault("missing-package", "the format is MATLAB's v7.3, which needs the package h5py.", _NO_H5PY)
    try:
        done = subprocess.run(
            [sys.executable, "-P", "-m", __name__],
            input=json.dumps([str(path), wanted]).encode(),
            capture_output=True,
            timeout=limits.MAT_SECONDS,
            env=os.environ | {"PYTHONPATH": os.pathsep.join(sys.path), "OPENBLAS_NUM_THREADS": "1"},
            check=True,
        )
    except subprocess.TimeoutExpired:
        raise _damaged(f"reading took over {limits.MAT_SECONDS} s") from None
    except subprocess.CalledProcessError:
        raise _damaged("the reader crashed") from None
    except OSError:  # an embedded Python may have no interpreter to start
        return read_here(path, wanted)
    answer = json.loads(done.stdout.splitlines()[-1])
    if "code" in answer:
        raise Fault(**answer)
    return Contents(
        matrices={name: Fault(**x) if isinstance(x, dict) else Matrix(x) for name, x in answer["matrices"].items()},
        words={name: tuple(words) for name, words in answer["words"].items()},
        missing=answer["missing"] and Fault(**answer["missing"]),
    )


def read_here(path: Path, wanted: list[str | None]) -> Contents:
    """The same, in this process."""
    walk = _Walk(wanted)
    with warnings.catch_warnings(action="ignore"):
        _guarded(walk.hdf5 if _is_hdf5(path) else walk.classic, path)
    return walk.contents


def _guarded(read: Callable[..., Any], *arguments: Any) -> Any:
    try:
        return read(*arguments)
    except Fault:
        raise
    except MemoryError:
        raise Fault("limit", "a variable is too large to unpack.", "Save the matrices alone.") from None
    except Exception as error:  # the readers raise a dozen kinds for a damaged file
        raise _damaged(str(error)[:100] or type(error).__name__) from None


def _is_hdf5(path: Path) -> bool:
    with path.open("rb") as file:
        return is_hdf5(file.read(520))


def _damaged(cause: str) -> Fault:
    return fault(f"the data are damaged, or are not MATLAB's ({cause}).", "Save them again with -v7.")


def _not_a_matrix(name: str, what: str) -> Fault:
    return fault(f"{name[:80]!r} is {what}, not a numeric matrix.", _AS_MATRICES)


def _matrix(array: Any) -> Matrix:
    from verifier.formats.arrays import array_rows

    return Matrix(array_rows(array))


class _Walk:
    def __init__(self, wanted: list[str | None]) -> None:
        self._wanted, self._alone = [name for name in wanted if name], False
        self.contents = Contents()

    def _leads_to_wanted(self, name: str) -> bool:
        return any(wanted == name or wanted.startswith(f"{name}.") for wanted in self._wanted)

    def _is_needed(self, name: str, is_struct: bool) -> bool:
        if self._leads_to_wanted(name) or (self._alone and "." not in name):
            return True
        return name.count(".") < _DEPTH if is_struct else is_of_model(name)

    def _visit(self, name: str, is_struct: bool, read: Callable[..., Matrix | None], *arguments: Any) -> None:
        """A struct is listed by its fields, and so `read` gives nothing for it."""
        found = fault(f"{name[:80]!r} was not read.")
        if matrix := attempt(_guarded, read, name, *arguments) if self._is_needed(name, is_struct) else found:
            self.contents.matrices[name] = matrix

    def _saw_object(self) -> None:
        self.contents.missing = fault("it holds an object, such as an ss model, which cannot be read.", _AS_MATRICES)

    def classic(self, path: Path) -> None:
        from scipy.io import loadmat, whosmat

        try:
            listed = [entry for entry in whosmat(str(path)) if not entry[0].startswith("__")]
        except TypeError:  # whosmat fails on an object of a class, such as ss
            self._saw_object()
            held = {name: value for name, value in loadmat(str(path)).items() if not name.startswith("__")}
            for name, value in held.items():
                self._visit(name, _has_fields(value), self._value, value)
            return

        def load(name: str, shape: tuple[int, ...], kind: str) -> Matrix | None:
            if kind in (*_NUMERIC, "sparse"):
                check_shape(*shape)
            return self._value(name, loadmat(str(path), variable_names=[name])[name])

        self._alone = len(listed) == 1
        for name, shape, kind in listed:
            if kind in ("object", "opaque"):
                self._saw_object()
            self._visit(name, kind == "struct", load, shape, kind)

    def _value(self, name: str, value: Any) -> Matrix | None:
        from scipy.io.matlab import MatlabObject, MatlabOpaque

        if isinstance(value, MatlabObject | MatlabOpaque):
            self._saw_object()
            raise _not_a_matrix(name, "an object, such as an ss model")
        if isinstance(value, str):  # SciPy's note of a variable that it could not read
            raise _damaged(value[:100])
        if _has_fields(value):
            for field in value.dtype.names:
                self._visit(f"{name}.{field}", _has_fields(value[field].item()), self._value, value[field].item())
            return None
        if value.dtype.kind in "biufc":
            return _matrix(value)
        cells = list(value.flat) if value.dtype.kind == "O" else [value]
        if all(getattr(cell, "dtype", value.dtype).kind == "U" for cell in cells):
            self.contents.words[name] = tuple(str(word).strip() for cell in cells for word in cell.flat)
        raise _not_a_matrix(name, "text" if value.dtype.kind in "US" else "a cell or struct array")

    def hdf5(self, path: Path) -> None:
        import h5py

        with h5py.File(path, "r") as file:
            if "#subsystem#" in file:
                self._saw_object()
            self._alone = sum(not key.startswith("#") for key in file) == 1
            self._group("", file)

    def _group(self, prefix: str, group: Any) -> None:
        import h5py

        for key in (key for key in group if not key.startswith("#")):
            is_own = isinstance(group.get(key, getlink=True), h5py.HardLink)
            self._visit(prefix + key, is_own and _class(group[key]) == "struct", self._node, group, key)

    def _node(self, name: str, group: Any, key: str) -> Matrix | None:
        from scipy.sparse import csc_array

        node = _member(group, key)
        kind = _class(node)
        if not kind:  # without MATLAB's mark, rows cannot be told from columns
            raise fault(f"{name!r} was not saved by MATLAB.", "Save it with -v7, or as .npz.")
        if kind == "struct":
            self._group(f"{name}.", node)
            return None
        if kind not in _NUMERIC:
            raise _not_a_matrix(name, f"of the class {kind[:40]}")
        if node.attrs.get("MATLAB_empty"):
            check_shape(0)
        if "MATLAB_sparse" not in node.attrs:
            check_shape(*node.shape[::-1])
            return _matrix(_numbers(node).T)  # MATLAB stores columns first
        shape = int(node.attrs["MATLAB_sparse"]), _member(node, "jc").size - 1
        check_shape(*shape)
        if "data" not in node:
            return _matrix(csc_array(shape))
        return _matrix(csc_array(tuple(_numbers(_member(node, part)) for part in ("data", "ir", "jc")), shape=shape))


def _has_fields(value: Any) -> bool:
    return bool(getattr(getattr(value, "dtype", None), "names", None)) and value.size == 1


def _class(node: Any) -> str:
    stated = node.attrs.get("MATLAB_class", "")
    return stated.decode() if isinstance(stated, bytes) else str(stated)


def _member(group: Any, key: str) -> Any:
    import h5py

    node = group[key] if isinstance(group.get(key, getlink=True), h5py.HardLink) else None
    if node is None or (isinstance(node, h5py.Dataset) and (node.external or node.is_virtual)):
        raise fault(f"{key!r} points to data elsewhere.", "Save the matrix itself.")
    return node


def _numbers(dataset: Any) -> Any:
    if dataset.nbytes > limits.FILE_BYTES:
        raise MemoryError
    data = dataset[()]
    return data["real"] + 1j * data["imag"] if data.dtype.names else data


def _serve() -> None:
    with contextlib.suppress(ImportError, ValueError, OSError):  # not every system has these limits
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        resource.setrlimit(resource.RLIMIT_DATA, (limits.MAT_MEMORY, limits.MAT_MEMORY))
    path, wanted = json.load(sys.stdin)
    try:
        answer: Contents | Fault = read_here(Path(path), wanted)
    except Fault as found:
        answer = found
    print(json.dumps(answer, default=lambda part: part.rows if isinstance(part, Matrix) else vars(part)))


if __name__ == "__main__":
    _serve()
