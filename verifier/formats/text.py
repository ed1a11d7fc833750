"""Guarded readers of text, TOML and JSON. Decimals are kept exact, as in a `Document`."""

import codecs
import json
import os
import re
import stat
import tomllib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from verifier import limits
from verifier.errors import Finding, InvalidDesign
from verifier.formats.slips import mended, remedy
from verifier.signals.parse import numeral

_LONG_KEY = re.compile(rf"""(?:\.[ \t]*+(?:[\w-]++|"(?:[^"\\\n]|\\.)*+"|'[^'\n]*+')[ \t]*+){{{limits.FILE_NESTING}}}""")
_LONG_NUMBER = re.compile(rf"(?<![0-9a-fA-F_])[0-9a-fA-F_]{{{limits.EXPRESSION_LENGTH}}}")
_WINDOWS = {0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(128, 256)}
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)


def unreadable(path: Path, message: str, remedy: str = "", code: str = "unreadable") -> InvalidDesign:
    return InvalidDesign([Finding(code, "error", message, str(path), remedy)], path.stem)


@contextmanager
def _reading(path: Path) -> Iterator[None]:
    try:
        yield
    except FileNotFoundError:
        raise unreadable(path, "there is no such file.") from None
    except (OSError, ValueError) as error:
        raise unreadable(path, f"it cannot be read: {getattr(error, 'strerror', None) or error}.") from None


def _check_size(path: Path, size: int, most: int) -> None:
    if size > most:
        raise unreadable(path, f"it is larger than the limit of {most // 2**20} MB.", code="limit")


def check_file(path: Path, most: int) -> None:
    """Refuse all but a readable, ordinary file within the limit: a pipe that a design names could block for ever."""
    with _reading(path):
        status = path.stat()
        if not stat.S_ISREG(status.st_mode):
            raise unreadable(path, "it is not an ordinary file.")
        _check_size(path, status.st_size, most)
        path.open("rb").close()


def _read_bytes(path: Path) -> bytes:
    with _reading(path):
        if path.is_dir():
            raise unreadable(path, "it is a folder, not a file.")
        with path.open("rb") as file:
            data = file.read(limits.FILE_BYTES + 1)
    _check_size(path, len(data), limits.FILE_BYTES)
    return data


def read_text(path: Path) -> str:
    """UTF-8, UTF-16 or UTF-32; bytes that are not UTF-8 are Windows-1252. Every line ends in a line feed alone."""
    data = _read_bytes(path)
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), "utf-8")
    if encoding == "utf-8" and 0 in data[:2]:
        encoding = "utf-16-be" if data[0] == 0 else "utf-16-le"
    if encoding.startswith("utf-8"):
        text = data.decode(encoding, "surrogateescape")
        text = text if text.isascii() else text.translate(_WINDOWS)
    else:
        text = data.decode(encoding, "replace")
    if "\0" in text:
        raise unreadable(path, "it is not a text file.", "Save it as UTF-8 text.")
    if not text or text.isspace():
        raise unreadable(path, "it is empty.")
    return text.lstrip("\ufeff").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")


def read_design_text(path: Path) -> str:
    return mended(read_text(path))


def is_json(text: str, path: Path) -> bool:
    return path.suffix.lower() == ".json" or text.lstrip().startswith("{")


def parse_document(text: str, path: Path) -> Any:
    return (parse_json if is_json(text, path) else parse_toml)(text, path)


def read_json(path: str | os.PathLike[str]) -> Any:
    """The data of a JSON file. Raises InvalidDesign."""
    return parse_json(read_text(Path(path)), Path(path))


def parse_json(text: str, path: Path) -> Any:
    def pairs(items: list[tuple[str, Any]]) -> dict[str, Any]:
        table: dict[str, Any] = {}
        for key, value in items:
            if key in table:
                raise unreadable(path, f"the key {key[:80]!r} is given twice.", "Keep one.", "duplicate-key")
            table[key] = value
        return table

    def constant(word: str) -> None:
        raise unreadable(path, f"it holds {word}, which is not a finite number.")

    _check_count(text, path)
    try:
        data = json.loads(
            text, object_pairs_hook=pairs, parse_float=numeral, parse_int=_integer, parse_constant=constant
        )
    except json.JSONDecodeError as error:
        message = f"it is not valid JSON: {error.msg} (at line {error.lineno}, column {error.colno})."
        raise unreadable(path, message, code="syntax") from None
    except RecursionError:
        raise _too_deep(path) from None
    return _checked(data, path)


def parse_toml(text: str, path: Path) -> dict[str, Any]:
    _check_count(text, path)
    # tomllib takes time and memory out of all proportion for these three.
    if text.count("[") + text.count("{") + text.count("=") - 2 * text.count("==") > limits.TOML_KEYS:
        raise unreadable(path, f"it has more than the limit of {limits.TOML_KEYS} keys and lists.", code="limit")
    if _LONG_KEY.search(text):
        raise _too_deep(path)
    if _LONG_NUMBER.search(text):
        raise _too_long(path)
    try:
        return _checked(tomllib.loads(text, parse_float=_float), path)
    except tomllib.TOMLDecodeError as error:
        raise unreadable(
            path, f"it is not valid TOML: {str(error)[:200]}.", remedy(text, str(error)), "syntax"
        ) from None
    except RecursionError:
        raise _too_deep(path) from None
    except ValueError:
        raise _too_long(path) from None


def _integer(text: str) -> int | str:
    return int(text) if len(text) <= limits.DIGITS else text


def _float(text: str) -> Any:
    number = numeral(text.replace("_", ""))
    return float(text) if number is None else number  # inf and nan are refused where their place is known


def _check_count(text: str, path: Path) -> None:
    if sum(map(text.count, ",[{\n")) > limits.FILE_VALUES:
        raise unreadable(path, f"it holds more than the limit of {limits.FILE_VALUES} values.", code="limit")


def _too_long(path: Path) -> InvalidDesign:
    return unreadable(path, f"a number has more than the limit of {limits.DIGITS} digits.", code="limit")


def _too_deep(path: Path) -> InvalidDesign:
    return unreadable(path, f"it is nested more than {limits.FILE_NESTING} deep.", code="limit")


def _checked(data: Any, path: Path) -> Any:
    """The data, unless it is nested too deep or holds half of a surrogate pair, which no output could encode."""
    level = [data]
    for _ in range(limits.FILE_NESTING + 1):
        below: list[Any] = []
        for value in level:
            if isinstance(value, dict):
                below += [*value, *value.values()]
            elif isinstance(value, list):
                below += [entry for entry in value if not isinstance(entry, int | float)]
            elif isinstance(value, str) and not value.isascii() and value.encode(errors="ignore").decode() != value:
                raise unreadable(path, f"the text {value[:40]!a} is not valid Unicode.")
        if not (level := below):
            return data
    raise _too_deep(path)
