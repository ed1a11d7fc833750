"""The text of the exported files, from the templates in templates/c."""

import hashlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import lru_cache, partial
from typing import Any

import jinja2
import jinja2.ext
import numpy as np
from numpy.typing import ArrayLike

from verifier._version import __version__
from verifier.control import step
from verifier.control.law import law_of
from verifier.exporting import text
from verifier.exporting.precision import Precision
from verifier.exporting.rounding import STRIDE_MARGIN, Rounding, Sizes, feedforward, rounding
from verifier.exporting.signals import Signals
from verifier.exporting.vectors import Recorder
from verifier.files import data_folder
from verifier.methods.guard.reach import Reach
from verifier.proof.checker import Proved

# The end of each file's name, and its template.
FILES = {".h": "header.h.j2", ".c": "source.c.j2", "_test.c": "test.c.j2", "_vectors.h": "vectors.h.j2"}


@dataclass(frozen=True)
class Code:
    files: dict[str, str]  # by name
    rounding: Rounding


class _Prefixed(jinja2.ext.Extension):
    """A template writes NAME_step for the symbol, so that it reads as the C which it becomes."""

    def preprocess(self, source: str, name: str | None, filename: str | None = None) -> str:
        return source.replace("NAME_", "{{ name }}_")


def code(proved: Proved, claim: Sequence[str], sha256: str, name: str, precision: Precision) -> Code:
    """`claim` is what the certificate says, a line at a time. `name` has passed `text.check_name`."""
    problem, law = proved.problem, law_of(proved.problem)
    signals = Signals(problem, law, name, precision)
    sizes = Sizes.of(problem, Reach(proved), signals)
    estimate = rounding(problem, law, signals, sizes, precision)
    values = {
        "problem": problem,
        "hardware": problem.hardware,
        "law": law,
        "rule": law.adaptation,
        "signals": signals,
        "rounding": estimate,
        "recording": Recorder(problem, law, signals, sizes, estimate, precision).record(),
        "claim": claim,
        "sha256": sha256,
        "stamp": hashlib.sha256(f"{sha256} {precision.word} {__version__}".encode()).hexdigest()[:8],
        "feedforward": feedforward(law),
        "drift": law.Phi - np.eye(problem.n),
        "strides": [precision.inwards(Fraction(min(stride, precision.largest)), "high") for stride in law.stride],
    }
    return Code({name + end: rendered(file, name, precision, values) for end, file in FILES.items()}, estimate)


def rendered(template: str, name: str, precision: Precision, values: Mapping[str, Any]) -> str:
    return text.wrapped(_environment(name, precision).get_template(template).render(values))


@lru_cache(maxsize=4)
def _environment(name: str, precision: Precision) -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(data_folder("templates") / "c"),
        extensions=[_Prefixed],
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )
    environment.filters.update(
        real=precision.literal,
        braced=partial(_braced, name, precision),
        harmless=text.harmless,
        comment=text.comment,
    )
    environment.globals.update(
        name=name,
        precision=precision,
        f=precision.suffix,
        version=__version__,
        least_clearance=step.LEAST_CLEARANCE,
        stride_margin=STRIDE_MARGIN * precision.epsilon,
        zip=zip,
    )
    return environment


def _braced(name: str, precision: Precision, numbers: ArrayLike, finite: bool = True) -> str:
    """An initialiser for an array of one dimension."""

    def literal(number: Any) -> str:
        if finite or np.isfinite(number):
            return precision.literal(number)
        return f"{'-' * bool(number < 0)}({name}_real){'NAN' if np.isnan(number) else 'INFINITY'}"

    return "{" + ", ".join(map(literal, np.ravel(numbers))) + "}"
