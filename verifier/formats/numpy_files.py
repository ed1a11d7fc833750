"""Matrices in .npy and .npz files. Each array's header is checked before its data are read; nothing is unpickled."""

import math
import warnings
import zipfile
from collections.abc import Callable
from pathlib import Path
from typing import IO, Any

from numpy.lib import format as npy

from verifier import limits
from verifier.design.log import Fault
from verifier.design.rows import check_shape
from verifier.formats.arrays import array_rows
from verifier.formats.contents import UNNAMED, UNSTATED_PERIOD, Contents, Matrix, attempt, fault, is_of_model, is_period


def read_numpy(path: Path, wanted: list[str | None]) -> Contents:
    """Every array's name. Those that are `wanted`, or are named as parts of a model are, come with their rows."""
    with path.open("rb") as file, warnings.catch_warnings(action="ignore"):
        is_array = file.read(len(npy.MAGIC_PREFIX)) == npy.MAGIC_PREFIX
        file.seek(0)
        return Contents({UNNAMED: _guarded(_array, file)}) if is_array else _guarded(_archive, file, wanted)


def _guarded(read: Callable[..., Any], *arguments: Any) -> Any:
    try:
        return read(*arguments)
    except Fault:
        raise
    except Exception as error:  # NumPy and zipfile raise a dozen kinds for a damaged file
        message = f"the data are damaged, or are not NumPy's ({str(error)[:100] or type(error).__name__})."
        raise fault(message, "Save them again with numpy.save or numpy.savez.") from None


def _header(file: IO[bytes]) -> tuple[int, ...]:
    """The shape of an array that is safe to load."""
    reader = npy.read_array_header_1_0 if npy.read_magic(file) == (1, 0) else npy.read_array_header_2_0
    shape, _, dtype = reader(_Capped(file))
    if dtype.kind not in "biufcSU":
        what = "pickled objects, which are never loaded" if dtype.hasobject else "records, not numbers"
        raise fault(f"the array holds {what}.", "Save a numeric array.")
    if math.prod(shape) * dtype.itemsize > limits.FILE_BYTES:
        check_shape(*shape)
        raise Fault("limit", f"the array is larger than the limit of {limits.FILE_BYTES // 2**20} MB.")
    return shape


class _Capped:
    """A file that refuses one huge read: NumPy reads a header of any stated length before it checks that length."""

    def __init__(self, file: IO[bytes]) -> None:
        self._file = file

    def read(self, size: int = -1, /) -> bytes:
        if not 0 <= size <= 2**16:
            raise ValueError("its header is too long")
        return self._file.read(size)


def _loaded(file: IO[bytes]) -> Any:
    check_shape(*_header(file))
    file.seek(0)
    return npy.read_array(file, allow_pickle=False)


def _matrix(array: Any) -> Matrix:
    if array.dtype.kind in "SU":
        raise fault("the array holds text, not numbers.", "Save a numeric array.")
    return Matrix(array_rows(array))


def _array(file: IO[bytes]) -> Matrix:
    return _matrix(_loaded(file))


def _archive(file: IO[bytes], wanted: list[str | None]) -> Contents:
    contents = Contents()

    def read(name: str, member: str) -> Matrix:
        with archive.open(member) as stream:
            array = _loaded(stream)
        if array.dtype.kind == "U":
            contents.words[name] = tuple(map(str, array.flat))
        if is_period(name) and array.dtype.kind == "b" and array.all():  # python-control's dt = True
            return Matrix([[UNSTATED_PERIOD]])
        return _matrix(array)

    with zipfile.ZipFile(file) as archive:
        if any(item.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED) for item in archive.infolist()):
            raise ValueError("it is packed in another way")  # zipfile unpacks those without a bound
        members = {member.removesuffix(".npy"): member for member in archive.namelist()}
        if not {"format", "shape", "data"} <= members.keys() or members.keys() & set(wanted):
            for name, member in members.items():
                needed = name in wanted or len(members) == 1 or is_of_model(name)
                unread = fault(f"{name[:80]!r} was not read.")
                contents.matrices[name] = attempt(_guarded, read, name, member) if needed else unread
            return contents
        for member in archive.namelist():
            with archive.open(member) as stream:
                _header(stream)
    from scipy.sparse import load_npz

    file.seek(0)
    return Contents({UNNAMED: Matrix(array_rows(load_npz(file)))})
