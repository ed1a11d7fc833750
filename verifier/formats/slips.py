"""Slips in typing a design file: those that can mean only one thing are mended, and the others explained."""

import re

_OUTSIDE_TEXT = re.compile(
    r'''"""(?s:.*?)"""|\'\'\'(?s:.*?)\'\'\'|"(?:[^"\\\n]++|\\.)*+"?|'[^'\n]*'?|#[^\n]*|([^\0-\x7f])'''
)
_PLAIN = {"−": "-", "–": "-", "\xa0": " ", "\u2009": " ", "\u202f": " ", "\u3000": " ", "\u200b": "", "\ufeff": ""}
_REMEDIES = (
    (r"[“”‘’„]", 'Use straight quotes, "like these".'),
    (r'"[^"]*\\', "Write a path with forward slashes, or put it in single quotes."),
    (r"=\s*-?[0-9]+,[0-9]", "Write decimals with a point, as in 0.5."),
    (r"^[^\"']*\[[^\"']*(;|[0-9]\s+-?[0-9])", 'Put a MATLAB matrix in quotes, as in A = "[0 1; 2 1.5]".'),
    (r"(?<![0-9])\.[0-9]|[0-9]\.(?![0-9])", "TOML needs a digit on each side of a decimal point, as in 0.5 and 2.0."),
    (r"^\s*%", "A comment starts with #."),
    (r";\s*$", "Leave out the semicolon."),
    (r"^\s*\w+\s*:", "Write key = value."),
    (r"=[^\"'{]*([A-Za-z]{2}|[*/^(π×])[^\"']*$", 'Put a name or an expression in quotes, as in "sin(0.5*t)".'),
)


def mended(text: str) -> str:
    """The text with typographic minus signs and spaces made plain, outside strings and comments."""
    if text.isascii() or not any(sign in text for sign in _PLAIN):
        return text
    return _OUTSIDE_TEXT.sub(lambda match: _PLAIN.get(match[1], match[0]), text)


def remedy(text: str, error: str) -> str:
    """What to try, given the TOML reader's own message."""
    place = re.search(r"at line ([0-9]+)", error)
    if "overwrite" in error or "twice" in error:
        return "A key or a table is given twice. Keep one."
    if place is None:
        return "A bracket or a quote may have been left open."
    line = text.split("\n", int(place[1]))[int(place[1]) - 1][:300].partition("#")[0].strip()
    advice = next((advice for pattern, advice in _REMEDIES if re.search(pattern, line)), "")
    return f"The line is {line[:80]!r}. {advice}".strip()
