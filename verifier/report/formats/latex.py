"""A report as one LaTeX file for pdflatex. Any text becomes source that prints it, and does nothing else."""

import hashlib
import re
import unicodedata
from pathlib import Path
from typing import Any

from verifier.report.formats import glyphs, templates
from verifier.report.model import Report
from verifier.report.text import Span, Text, math, visible

_BEGIN = r"\begin{document}"
_LONG_WORD = 24  # a longer one may break anywhere
_ACCENTS = {
    **{"\u0300": "`", "\u0301": "'", "\u0302": "^", "\u0303": "~", "\u0304": "=", "\u0306": "u", "\u0307": "."},
    **{"\u0308": '"', "\u030a": "r", "\u030b": "H", "\u030c": "v", "\u0323": "d", "\u0327": "c", "\u0328": "k"},
}
_MATH_ACCENTS = {"\u0301": "acute", "\u0308": "ddot", "\u0307": "dot", "\u0302": "hat", "\u0304": "bar"}


def _commands(characters: str, names: str, form: str) -> dict[str, str]:
    return {c: form % name for c, name in zip(characters, names.split(), strict=True)}


_GREEK = (
    _commands(
        "αβγδεζηθικλμνξπρςστυφχψωϕϵϑΓΔΘΛΞΠΣΥΦΨΩ",
        "alpha beta gamma delta varepsilon zeta eta theta iota kappa lambda mu nu xi pi rho varsigma sigma tau upsilon "
        "varphi chi psi omega phi epsilon vartheta Gamma Delta Theta Lambda Xi Pi Sigma Upsilon Phi Psi Omega",
        r"\%s",
    )
    | _commands("ΑΒΕΖΗΙΚΜΝΟΡΤΧ", "A B E Z H I K M N O P T X", r"\mathrm{%s}")
    | {"ο": "o"}
)
_CHARACTERS = (
    {c: "\\" + c for c in "#$%&_{}"}
    | {c: f"{{{c}}}" for c in "[]*"}
    | {"\xa0": "~", "\n": " ", "“": "``", "”": "''", "‘": "`", "’": "'"}
    | {"–": "--{}", "—": "---{}", "−": r"\ensuremath{-}"}
    | _commands(
        "\\^~|<>\"`'°µ±×÷·§©®™€£¥…¿¡•‰½¼¾",
        "backslash asciicircum asciitilde bar less greater quotedbl asciigrave quotesingle degree mu pm times div "
        "periodcentered section copyright registered trademark euro sterling yen ellipsis "
        "questiondown exclamdown bullet perthousand onehalf onequarter threequarters",
        r"\text%s{}",
    )
    | _commands(
        "„«»ßæÆœŒøØłŁđĐðÐþÞıŋŊ",
        "quotedblbase guillemotleft guillemotright ss ae AE oe OE o O l L dj DJ dh DH th TH i ng NG",
        r"\%s{}",
    )
    | _commands(
        "≤≥≠≈∞→←↔⇒∈∂∇√∑∫‖∆",
        "le ge ne approx infty to leftarrow leftrightarrow Rightarrow in partial nabla surd Sigma smallint | Delta",
        r"\ensuremath{\%s}",
    )
    | _commands("⁰¹²³⁴⁵⁶⁷⁸⁹⁺⁻ᵀ", "0 1 2 3 4 5 6 7 8 9 + - T", r"\ensuremath{^{%s}}")
    | _commands("₀₁₂₃₄₅₆₇₈₉", "0 1 2 3 4 5 6 7 8 9", r"\ensuremath{_{%s}}")
)


def _letter(cluster: str) -> str:
    """One character with its accents. What the fonts lack is given by its code point, for `glyphs` to draw."""
    if cluster in _CHARACTERS:
        return _CHARACTERS[cluster]
    if cluster.isascii() or (len(cluster) == 1 and "À" <= cluster <= "ÿ"):
        return cluster
    base, *marks = list(unicodedata.normalize("NFD", cluster))
    if base in _GREEK and all(mark in _MATH_ACCENTS for mark in marks):
        text = _GREEK[base]
        for mark in marks:
            text = rf"\{_MATH_ACCENTS[mark]}{{{text}}}"
        return rf"\ensuremath{{{text}}}"
    marks = ["\u0327" if mark == "\u0326" else mark for mark in marks]  # a comma below, as the fonts' cedilla
    if base.isascii() and base.isalpha() and len(marks) <= 2 and all(mark in _ACCENTS for mark in marks):
        for mark in reversed(marks):
            base = rf"\{_ACCENTS[mark]}{{{base}}}"
        return base
    return "".join(_letter(c) if c.isascii() else rf"\codepoint{{{ord(c):04X}}}" for c in cluster)


def _word(word: str) -> str:
    clusters = re.findall(r"(?s).[\u0300-\u036f]*", word)
    pieces = []
    for index, cluster in enumerate(clusters):
        before, after = clusters[index - 1] if index else "", "".join(clusters[index + 1 : index + 2])
        piece = "'" if cluster == "'" and before.isalpha() and after.isalpha() else _letter(cluster)
        if cluster in ("-", ",", "!", "?", "‘", "’") and after and not after.isalnum():
            piece += "{}"  # or the pair would print as one other character
        if after and len(clusters) > _LONG_WORD:
            piece += r"\wrap{}" + "%\n" * (index % 40 == 39)
        pieces.append(piece)
    return "".join(pieces)


def escaped(text: str) -> str:
    words = [_word(word) for word in re.split(r"[ \n]", unicodedata.normalize("NFC", visible(text)))]
    # TeX reads lines of a bounded length, and an empty one would end the paragraph.
    gaps = ("\n" if index % 50 == 49 and word else " " for index, word in enumerate(words[:-1]))
    return "".join(word + gap for word, gap in zip(words, (*gaps, ""), strict=True))


def _span(span: Span) -> str:
    if span.kind == "math":
        return f"${span.text}$"
    return {"code": r"\code{%s}", "strong": r"\textbf{%s}", "text": "%s"}[span.kind] % escaped(span.text)


def source(value: Any) -> str:
    return "".join(map(_span, value.spans)) if isinstance(value, Text) else escaped(str(value))


def _pdf_string(text: str) -> str:
    return ("\ufeff" + visible(text)).encode("utf-16-be").hex()


def _md5(content: str) -> str:
    """As pdflatex gives it, which has no other digest. It only tells one file from another of the same name."""
    return hashlib.md5(content.encode(), usedforsecurity=False).hexdigest().upper()


def _filled(name: str, folder: Path | None, **values: Any) -> str:
    return templates.render(
        name,
        folder,
        source,
        {"math": math, "pdf_string": _pdf_string, "md5": _md5, **values},
        block_start_string="<%",
        block_end_string="%>",
        variable_start_string="<<",
        variable_end_string=">>",
        comment_start_string="<#",
        comment_end_string="#>",
    )


def render(report: Report, folder: Path | None) -> str:
    text = _filled("report.tex.j2", folder, report=report)
    drawn = glyphs.outlines(glyphs.needed(text))
    if not drawn:
        return text
    return text.replace(_BEGIN, _filled("glyphs.tex.j2", folder, report=report, glyphs=drawn.values()) + _BEGIN, 1)
