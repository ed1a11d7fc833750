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


@lru_cache(maxsize=2048)
def mathml(latex: str) -> str:
    """In the subset of MathML that browsers share, where a bar or a plain bracket would stretch and take space."""
    from latex2mathml.converter import convert

    source = re.sub(r"^<math[^>]*>", "<math>", convert(latex))
    source = re.sub(r"&#x[0-9A-F]+;", lambda found: escape(unescape(found[0]), quote=False), source)
    source = re.sub(r"<mo[^>]*>([‖|/⊤])</mo>", r'<mi mathvariant="normal">\1</mi>', source)
    source = re.sub(r"<mo[^>]*>([A-Za-z]{2,})</mo>", r"<mi>\1</mi>", source)
    source = re.sub(r"<mi>([Α-Ω])</mi>", r'<mi mathvariant="normal">\1</mi>', source)
    return source.replace("<mover>", '<mover accent="true">')


def _span(span: Span) -> str:
    if span.kind == "math":
        return mathml(span.text)
    text = escape(visible(span.text))
    return f"<{span.kind}>{text}</{span.kind}>" if span.kind in _TAGS else text


def source(value: Any) -> str:
    return "".join(map(_span, value.spans)) if isinstance(value, Text) else escape(visible(str(value)))


def _data_address(content: str) -> str:
    return "data:application/json;base64," + base64.b64encode(content.encode()).decode()


def render(report: Report, folder: Path | None, name: str = "report.html.j2") -> str:
    return templates.render(name, folder, source, {"report": report, "math": math, "data_address": _data_address})
