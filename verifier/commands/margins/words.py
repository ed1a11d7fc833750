"""The margins as the terminal shows them."""

from __future__ import annotations

from collections.abc import Mapping

from verifier.results import Margin

_MULTIPLES = ("noise", "disturbance", "uncertainty", "command")


def amount(name: str, value: float) -> str:
    if name == "delay":
        return f"{value:g} sample{'s' * (value != 1)}"
    return f"{value:.10g} times" if name in _MULTIPLES else f"{value:.10g}"


def _figure(name: str, margin: Margin) -> str:
    if margin.value is None or margin.stated is None:
        return "no figure"
    stated = "what is stated" if name in _MULTIPLES else f"(stated: {margin.stated:.10g})"
    return f"{'down' if name == 'effectiveness' else 'up'} to {amount(name, margin.value)} {stated}"


def summary(certified: bool, details: Mapping[str, Margin]) -> str:
    figures = {name: _figure(name, margin) for name, margin in details.items()}
    names, widths = max(map(len, figures)), max(map(len, figures.values()))
    if not any(margin.value is not None for margin in details.values()):
        headline = "The design as stated was not certified, nor with any one of these made easier:"
    elif certified:
        headline = "The design is certified as stated, and with any one of these changed:"
    else:
        headline = "The design is NOT CERTIFIED as stated. It is, with any one of these changed:"
    lines = (f"  {name:{names}}  {figures[name]:{widths}}  {margin.note}".rstrip() for name, margin in details.items())
    return "\n".join([headline, *lines])
