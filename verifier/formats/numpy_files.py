"""Matrices in .npy and .npz files. Each array's header is checked before its data are read; nothing is unpickled."""

import math
import warnings
import zipfile
from pathlib import Path
from typing import IO

from numpy.lib import format as npy

from verifier import limits
from verifier.design.log import Fault
from verifier.design.rows import Rows, check_shape, chosen
from verifier.formats.arrays import array_rows


def read_numpy(path: Path, name: str | None) -> Rows:
    try:
        with path.open("rb") as file, warnings.catch_warnings(action="ignore"):
            is_array = file.read(len(npy.MAGIC_PREFIX)) == npy.MAGIC_PREFIX
            file.seek(0)
            return _array(file) if is_array else _member(file, name)
    except Fault:
        raise
    except Exception as error:  # NumPy and zipfile raise a dozen kinds for a damaged file
        message = f"the data are damaged, or are not NumPy's ({str(error)[:100] or type(error).__name__})."
        raise Fault("matrix-file", message, "Save them again with numpy.save or numpy.savez.") from None


def _header(file: IO[bytes]) -> tuple[int, ...]:
    """The shape of an array that is safe to load."""
    reader = npy.read_array_header_1_0 if npy.read_magic(file) == (1, 0) else npy.read_array_header_2_0
    shape, _, dtype = reader(_Capped(file))
    if dtype.kind not in "biufcS":
        what = "pickled objects, which are never loaded" if dtype.hasobject else "text or records, not numbers"
        raise Fault("matrix-file", f"the array holds {what}.", "Save a numeric array.")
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


def _array(file: IO[bytes]) -> Rows:
    check_shape(*_header(file))
    file.seek(0)
    return array_rows(npy.read_array(file, allow_pickle=False))


def _member(file: IO[bytes], name: str | None) -> Rows:
    with zipfile.ZipFile(file) as archive:
        if any(item.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED) for item in archive.infolist()):
            raise ValueError("it is packed in another way")  # zipfile unpacks those without a bound
        members = {member.removesuffix(".npy"): member for member in archive.namelist()}
        if not {"format", "shape", "data"} <= members.keys() or name in members:
            with archive.open(members[chosen(name, list(members))]) as stream:
                return _array(stream)
        for member in archive.namelist():
            with archive.open(member) as stream:
                _header(stream)
    from scipy.sparse import load_npz

    file.seek(0)
    return array_rows(load_npz(file))
