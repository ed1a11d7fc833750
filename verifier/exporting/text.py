"""Users' words in C: a name that becomes a symbol, and any text that stands in a comment."""

import re
import textwrap
from typing import Any

from verifier.errors import VerifierError
from verifier.signals.numbers import shown

WIDTH = 120
_LONGEST_NAME = 40  # C99 tells symbols apart by their first 63 characters, and the longest suffix has 20
_NAME = re.compile(r"[A-Za-z](_?[A-Za-z0-9])*")  # C and C++ reserve a leading underscore, and two in a row
# NAME.h would be found in place of these, once its folder is on the include path.
_HEADERS = re.compile(
    r"assert|complex|ctype|errno|features|fenv|float|inttypes|iso646|limits|locale|math|newlib|setjmp|signal|stdarg"
    r"|stdbool|stddef|stdint|stdio|stdlib|string|tgmath|time|wchar|wctype",
    re.IGNORECASE,
)


def check_name(name: Any) -> None:
    if not isinstance(name, str) or not _NAME.fullmatch(name) or len(name) > _LONGEST_NAME:
        raise VerifierError(
            f"The name {shown(name)} cannot begin a C symbol. Use up to {_LONGEST_NAME} ASCII letters and digits, "
            "with a letter first and single underscores between them, as in pitch_loop."
        )
    if _HEADERS.fullmatch(name):
        raise VerifierError(f"The name {shown(name)} would hide the C library's {name.lower()}.h. Choose another.")


def harmless(text: str) -> str:
    """On one line, with nothing that opens or ends a comment, joins two lines, or makes a trigraph."""
    text = "".join(c if c.isprintable() and c != "\\" else f"<U+{ord(c):04X}>" for c in text.replace("±", "+/-"))
    return re.sub(r"(?<=\*)(?=/)|(?<=/)(?=\*)|(?<=\?)(?=\?)", " ", text)


def comment(text: str, indent: int = 0, hanging: int = 0) -> str:
    """A paragraph inside a block comment."""
    first = " * " + " " * indent
    lines = textwrap.wrap(
        harmless(text), WIDTH, initial_indent=first, subsequent_indent=first + " " * hanging, break_on_hyphens=False
    )
    return "\n".join(lines)


def wrapped(source: str) -> str:
    """With each line of code that is too long broken at its spaces. Comments stay as they are."""

    def broken(line: str) -> str:
        if len(line) <= WIDTH or line.startswith((" *", "#")) or "/*" in line:
            return line
        indent = " " * (len(line) - len(line.lstrip()) + 4)
        return textwrap.fill(line, WIDTH, subsequent_indent=indent, break_long_words=False, break_on_hyphens=False)

    return "\n".join(map(broken, source.split("\n")))
