"""Outlines for the characters that pdflatex's fonts lack, such as Cyrillic and Chinese, from the computer's own fonts.

They are drawn in the LaTeX source itself, which therefore still compiles anywhere with no other file.
"""

import re
import unicodedata
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

_SIZE = 1000  # units to the em
_CODE_POINT = re.compile(r"\\codepoint\{([0-9A-F]+)\}")
# Letters of these scripts change their shape or their place with their neighbours, so one by one they would be misread.
_SHAPED = (range(0x0590, 0x10A0), range(0x1100, 0x1200), range(0x1700, 0x1D00), range(0xA800, 0xAC00))
_PLAIN = re.compile(r"sans|gothic|hei|yh|arial", re.IGNORECASE)  # in the file names of fonts that suit the report's
_STYLED = re.compile(r"bold|black|thin|light|italic|oblique|mono|bd\.", re.IGNORECASE)
_NO_LETTERS = re.compile(r"last.?resort|blank", re.IGNORECASE)  # fonts that answer every character with a sign


@dataclass(frozen=True)
class Glyph:
    code: str  # the code point, in hexadecimal
    text: str  # the same in UTF-16, by which a PDF's reader finds and copies it
    width: float  # in em
    outline: tuple[str, ...]  # PDF operators, at 1000 units to the em


def needed(source: str) -> list[str]:
    """The characters that a LaTeX source gives by their code points."""
    return [chr(int(code, 16)) for code in dict.fromkeys(_CODE_POINT.findall(source))]


def _font_files() -> list[str]:
    """Matplotlib's own font comes first, so that Cyrillic looks the same on every computer."""
    from matplotlib import font_manager, get_data_path

    def rank(path: str) -> tuple[bool, bool, str]:
        return bool(_STYLED.search(Path(path).name)), not _PLAIN.search(Path(path).name), path

    installed = [path for path in font_manager.findSystemFonts() if not _NO_LETTERS.search(Path(path).name)]
    return [str(Path(get_data_path(), "fonts", "ttf", "DejaVuSans.ttf")), *sorted(installed, key=rank)]


def _stands_alone(character: str) -> bool:
    return (
        unicodedata.category(character)[0] in "LNPS"
        and unicodedata.bidirectional(character) not in ("R", "AL")
        and not any(ord(character) in script for script in _SHAPED)
    )


def _operators(vertices: Any, codes: Any) -> Iterator[str]:
    from matplotlib.path import Path as Outline

    names = {int(Outline.MOVETO): "m", int(Outline.LINETO): "l", int(Outline.CURVE3): "c", int(Outline.CURVE4): "c"}
    last = None
    for flat, code in Outline(vertices, codes).iter_segments(simplify=False, snap=False):
        if code == Outline.CLOSEPOLY:
            yield "h"
            continue
        points = list(flat.reshape(-1, 2))
        if code == Outline.CURVE3:  # PDF has only cubic curves
            points = [(last + 2 * points[0]) / 3, (points[1] + 2 * points[0]) / 3, points[1]]
        last = points[-1]
        yield " ".join([*(str(round(number)) for point in points for number in point), names[int(code)]])


def _glyph(font: Any, character: str) -> Glyph | None:
    if not font.get_char_index(ord(character)):
        return None
    font.set_size(_SIZE, 72)
    width = font.load_char(ord(character)).linearHoriAdvance / 65536 / _SIZE
    vertices, codes = font.get_path()
    if not len(codes) or width <= 0:
        return None
    text = character.encode("utf-16-be").hex().upper()
    return Glyph(f"{ord(character):04X}", text, round(width, 3), tuple(_operators(vertices, codes)))


@cache
def _found(characters: tuple[str, ...]) -> dict[str, Glyph]:
    from matplotlib.ft2font import FT2Font

    found: dict[str, Glyph] = {}
    for path in _font_files():
        if len(found) == len(characters):
            break
        try:
            font = FT2Font(path)
            found |= {c: glyph for c in characters if c not in found and (glyph := _glyph(font, c))}
        except (RuntimeError, OSError, ValueError):  # a damaged font, or one of pictures with no outlines
            continue
    return found


def outlines(characters: Iterable[str]) -> dict[str, Glyph]:
    """Of those that can be drawn."""
    wanted = tuple(filter(_stands_alone, characters))
    return _found(wanted) if wanted else {}


def why_boxes(source: str) -> str:
    """What to say of the characters that are left as their code points. Empty if there are none."""
    characters = needed(source)
    drawn = outlines(characters)
    left = [character for character in characters if character not in drawn]
    causes = {
        "no font on this computer has {}": [c for c in left if _stands_alone(c)],
        "pdflatex cannot join, reorder or combine {}": [c for c in left if not _stands_alone(c)],
    }
    return ", and ".join(cause.format(_listed(some)) for cause, some in causes.items() if some)


def _listed(characters: list[str], most: int = 5) -> str:
    names = [f"{character} (U+{ord(character):04X})" for character in characters[:most]]
    return ", ".join(names) + (f" and {len(characters) - most} more" if len(characters) > most else "")
