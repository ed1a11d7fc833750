"""The CSV file of a sweep, which is also what it resumes from.

A row is one line, and ends in the job's fingerprint, which shows up a row that was cut short or is another job's.
"""

import csv
import io
import math
import os
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO

from verifier.errors import VerifierError
from verifier.files import StrPath, csv_text, write_whole
from verifier.sweeping.job import VERDICTS, Job, Point, Values

_COLUMNS = ("verdict", "margin", "peak", "message", "fingerprint")
_LONGEST_LINE = 2**16


class Journal:
    """`points` is what the file holds. Opening it drops a last row that was cut short."""

    def __init__(self, path: StrPath, job: Job) -> None:
        self._path, self._keys, self._fingerprint = Path(path), job.keys, job.fingerprint()
        self._header = [*map(csv_text, job.keys), *_COLUMNS]
        self.points: dict[Values, Point] = {}
        in_devices = os.path.dirname(os.path.abspath(path)) in ("/dev", "/dev/fd")
        if in_devices or (self._path.exists() and not self._path.is_file()):
            raise VerifierError(f"{path} is not an ordinary file, and a sweep must read its CSV file to resume.")
        if self._path.exists():
            with self._opened("rb") as file:
                self._read(file)

    @contextmanager
    def appending(self, again: Iterable[Values]) -> Iterator[None]:
        """For a block that calls `add`. The rows at `again` are dropped first; the file ends up sorted by value."""
        for place in again:
            self.points.pop(place, None)
        self._rewrite()
        with self._opened("ab") as self._file:
            yield
        with suppress(VerifierError):  # every row is in the file already, and only their order is at stake
            self._rewrite()

    def add(self, point: Point) -> None:
        self.points[point.place] = point
        data = self._row(point).encode()
        try:
            while data:
                data = data[self._file.write(data) :]
        except OSError as error:
            raise VerifierError(
                f"{self._path} cannot be written: {error.strerror}. Its earlier rows are kept."
            ) from None

    def _opened(self, mode: str) -> IO[bytes]:
        try:
            file = self._path.open(mode, buffering=0 if mode == "ab" else -1)
        except OSError as error:
            raise VerifierError(f"{self._path} cannot be opened: {error.strerror}.") from None
        if not _locked(file):
            file.close()
            raise VerifierError(f"{self._path} is being written by another sweep. Wait for it, or choose another name.")
        return file

    def _rewrite(self) -> None:
        rows = (self._row(self.points[place]) for place in sorted(self.points))
        write_whole(self._path, _line(self._header) + "".join(rows))

    def _row(self, point: Point) -> str:
        return _line(
            [*point.place, point.verdict, point.margin, point.peak, csv_text(point.message), self._fingerprint]
        )

    def _read(self, file: IO[bytes]) -> None:
        first = file.readline(_LONGEST_LINE)
        if first and _cells(first) != self._header:
            what = "a sweep of other keys" if _cells(first)[-len(_COLUMNS) :] == [*_COLUMNS] else "something else"
            raise self._refused(f"holds {what}")
        for number, line in enumerate(iter(lambda: file.readline(_LONGEST_LINE), b""), start=2):
            cells = _cells(line)
            whole = len(cells) == len(self._header) and len(cells[-1]) == len(self._fingerprint)
            if whole and cells[-1] != self._fingerprint:
                raise self._refused("holds the rows of another design, command, options or version of verifier")
            if whole and (point := self._point(cells)):
                self.points[point.place] = point
            elif line.strip() and (line.endswith(b"\n") or file.read(1)):
                raise self._refused(f"has something other than a row of this sweep at line {number}")

    def _point(self, cells: list[str]) -> Point | None:
        *place, verdict, margin, peak, message, _ = cells
        try:
            values = dict(zip(self._keys, map(_number, place), strict=True))
            figures = [_number(cell) if cell else None for cell in (margin, peak)]
        except ValueError:
            return None
        if message.startswith("'") and csv_text(message[1:]) == message:
            message = message[1:]
        return Point(values, verdict, figures[0], figures[1], message) if verdict in VERDICTS else None

    def _refused(self, cause: str) -> VerifierError:
        return VerifierError(f"{self._path} {cause}, and was left as it is. Choose another name, or delete it.")


def _locked(file: IO[bytes]) -> bool:
    """False only if another sweep holds the lock. Some systems have no locks."""
    if sys.platform != "win32":
        import fcntl

        try:
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except OSError as error:
            return not isinstance(error, BlockingIOError)
    return True


def _number(cell: str) -> float:
    if not math.isfinite(number := float(cell)):
        raise ValueError(cell)
    return number


def _line(cells: Iterable[object]) -> str:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerow(cells)
    return text.getvalue()


def _cells(line: bytes) -> list[str]:
    try:
        return next(csv.reader([line.decode("utf-8-sig", errors="replace")]), [])
    except csv.Error:
        return []
