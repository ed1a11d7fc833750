"""Text with formulas in it. Only the package's own wording is read as markup: every other string stays text."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Literal

Kind = Literal["text", "math", "code", "strong"]
_MARKUP = re.compile(r"(\$[^$]*\$|`[^`]*`|\*\*[^*]*\*\*)")
_NUMBER = re.compile(r"([-−]?[\d.]+)(?:e([-−+]?\d+))?")
_SYMBOLS = {
    **{name: rf"\{name}" for name in ("phi_u", "phi_e", "phi_x")},
    **{name: name for name in ("X_r", "K_x", "K_r", "A_r", "B_r")},
    **{"alpha1": r"\alpha_1", "alpha2": r"\alpha_2", "P_avg": r"P_{\mathrm{avg}}", "sqrt(e'Pe)": r"\sqrt{e^\top Pe}"},
    **{f"|{name}|": rf"\|{name}\|" for name in "exuv"},
}
# Words that a user's parameter could also be called, and that are therefore typeset in a derivation alone.
_IN_DERIVATIONS = {
    **{letter: letter for letter in "BILNPQRVZdhrstvxz"},
    **{"phi": r"\phi", "mu": r"\mu", "du": r"\Delta u", "|du|": r"\|\Delta u\|", "|L e|": r"\|Le\|"},
    **{"B B+": "BB^{+}", "A + B K_x = A_r": "A + BK_x = A_r", "B K_r = B_r": "BK_r = B_r"},
}


@dataclass(frozen=True)
class Span:
    kind: Kind
    text: str  # LaTeX if the kind is math, and otherwise the characters to show


@dataclass(frozen=True)
class Text:
    spans: tuple[Span, ...] = ()

    def __bool__(self) -> bool:
        return any(span.text for span in self.spans)


Words = Text | str


def spans(words: Words) -> tuple[Span, ...]:
    return words.spans if isinstance(words, Text) else (Span("text", words),)


def code(text: str) -> Text:
    return Text((Span("code", text),))


def math(latex: str) -> Text:
    return Text((Span("math", latex),))


def say(wording: str, *values: Words) -> Text:
    """Read $math$, `code` and **strong**, and put a value at each @. A value inside math must be a number."""
    if wording.count("@") != len(values):
        raise ValueError(f"{wording!r} does not take {len(values)} values")
    left = iter(values)
    return Text(tuple(span for piece in _MARKUP.split(wording) for span in _filled(piece, left) if span.text))


def _unbroken(wording: str) -> str:
    return re.sub(r" ([=<>≤≥]) ", "\xa0\\1\xa0", wording)


def _filled(piece: str, values: Iterator[Words]) -> Iterator[Span]:
    if piece.startswith("$"):
        yield Span("math", re.sub("@", lambda _: number_latex(str(next(values))), piece[1:-1]))
    elif piece.startswith(("`", "**")):
        yield Span("code" if piece[0] == "`" else "strong", re.sub("@", lambda _: str(next(values)), piece.strip("`*")))
    else:
        for index, part in enumerate(piece.split("@")):
            if index:
                yield from spans(next(values))
            yield Span("text", _unbroken(part))


def number_latex(number: str) -> str:
    if number.lstrip("−") == "∞":
        return number.replace("−", "-").replace("∞", r"\infty ")
    found = _NUMBER.fullmatch(number)
    if found is None:
        return "?"
    digits, power = (part and part.replace("−", "-") for part in found.groups())
    return rf"{digits}\times 10^{{{int(power)}}}" if power else digits


def joined(parts: Iterable[Words], between: str = " ", last: str | None = None) -> Text:
    kept = [part for part in parts if part]
    found: list[Span] = []
    for index, part in enumerate(kept):
        if index:
            found.append(Span("text", last if last and index == len(kept) - 1 else between))
        found += spans(part)
    return Text(tuple(found))


def listed(parts: Iterable[Words]) -> Text:
    return joined(parts, ", ", " and ")


def typeset(message: str, derivation: bool = False) -> Text:
    """A message that was worded for the terminal, with the symbols and commands that it spells out set as such."""
    symbols = {_unbroken(key): latex for key, latex in (_SYMBOLS | (_IN_DERIVATIONS if derivation else {})).items()}
    message = re.sub(r"(?<=\s)-(?=\d)|(?<=\| )-(?= )", "−", _unbroken(message))
    names = "|".join(map(re.escape, sorted(symbols, key=len, reverse=True)))
    pieces = re.split(rf"(`verifier \w+`|(?<![\w.'])(?:{names})(?!\w))", message)
    return Text(
        tuple(
            Span("text", piece)
            if index % 2 == 0
            else Span("math", symbols[piece])
            if piece in symbols
            else Span("code", piece.strip("`"))
            for index, piece in enumerate(pieces)
            if piece
        )
    )


def visible(text: str) -> str:
    """Control codes, and the marks that reorder text, as escapes that can be read."""
    return "".join(
        c if c.isprintable() or c in "\n\xa0" else " " if c == "\t" else c.encode("unicode_escape").decode()
        for c in text
    )
