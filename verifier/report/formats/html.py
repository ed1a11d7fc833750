"""A report as one HTML file, with formulas in MathML and plots in SVG."""

import base64
import re
from functools import lru_cache
from html import escape, unescape
from pathlib import Path
from typing import Any

from verifier.report.formats import templates
from verifier.report.model import Report
from verifier.report.text import Span, Text, math, visible

_TAGS = ("code", "strong")
_BAR = '<mspace width=".5em" height=".14em" style="border-top:1px solid;margin-left:.15em"></mspace>'
_DOT = '<mspace width=".15em" height=".15em" '
_DOT += 'style="background:currentColor;border-radius:50%;margin:0 0 .1em .2em"></mspace>'
# From what latex2mathml writes to what browsers set as TeX would.
_MENDS = (
    (r"^<math[^>]*>", "<math>"),
    (r"<mrow>(<mi>.</mi>)</mrow>", r"\1"),
    (r"<mo[^>]*>([‖|/⊤])</mo>", r'<mi mathvariant="normal">\1</mi>'),  # or they take an operator's space
    (r"<mo[^>]*>([A-Za-z]{2,})</mo>", r"<mi>\1</mi>"),
    (r"<mi>([Α-Ω])</mi>", r'<mi mathvariant="normal">\1</mi>'),
    (r"([=(≤≈;]</mo>)<mo>−", r'\1<mo form="prefix">−'),
    (r"<mo[^>]*>¯</mo>", _BAR),  # a stretched macron vanishes in some fonts, and a bound then reads as the gain itself
    (r"<mo[^>]*>˙</mo>", _DOT),
    (r"(<mo[^>]*>~</mo>)", r'<mpadded voffset=".04em">\1</mpadded>'),
    (r"<mover>", '<mover accent="true">'),
    (r"<msub>(<mi>[ϕημρ]</mi>)", r'<msub><mpadded depth="0">\1</mpadded>'),
)


@lru_cache(maxsize=2048)
def mathml(latex: str) -> str:
    from latex2mathml.converter import convert

    markup = re.sub(r"&#x[0-9A-F]+;", lambda found: escape(unescape(found[0]), quote=False), convert(latex))
    for pattern, mended in _MENDS:
        markup = re.sub(pattern, mended, markup)
    return markup


def _span(span: Span) -> str:
    if span.kind == "math":
        return mathml(span.text)
    text = escape(visible(span.text))
    return f"<{span.kind}>{text}</{span.kind}>" if span.kind in _TAGS else text


def source(value: Any) -> str:
    if not isinstance(value, Text):
        return escape(visible(str(value)))
    # A browser would break the line after a formula, even at a no-break space.
    tied = r'<span style="white-space:nowrap">\1</span>'
    return re.sub("(<math>(?:(?!<math>).)*?</math>\xa0)", tied, "".join(map(_span, value.spans)))


def _data_address(content: str) -> str:
    return "data:application/json;base64," + base64.b64encode(content.encode()).decode()


def render(report: Report, folder: Path | None, name: str = "report.html.j2") -> str:
    return templates.render(name, folder, source, {"report": report, "math": math, "data_address": _data_address})
