"""Jinja2's sandbox, set up so that whatever a template prints is escaped, and a fault names its file and line."""

import traceback
from collections.abc import Callable
from pathlib import Path
from typing import Any

import jinja2
from jinja2.sandbox import ImmutableSandboxedEnvironment
from markupsafe import Markup

from verifier.errors import VerifierError
from verifier.files import data_folder
from verifier.report.plots.layout import drawing


class _Loader(jinja2.FileSystemLoader):
    def __init__(self, folders: list[Path]) -> None:
        super().__init__(folders, encoding="utf-8-sig")
        self.loaded: set[str] = set()

    def get_source(self, environment: jinja2.Environment, template: str) -> tuple[str, str, Callable[[], bool]]:
        try:
            found = super().get_source(environment, template)
        except UnicodeDecodeError as error:
            line = error.object[: error.start].count(b"\n") + 1
            path = next(path for folder in self.searchpath if (path := Path(folder, template)).is_file())
            raise VerifierError(f"The template {path}, line {line}: it is not UTF-8 text.") from None
        self.loaded.add(found[1])
        return found


def render(name: str, folder: Path | None, escape: Callable[[Any], str], values: dict[str, Any], **syntax: Any) -> str:
    """`escape` turns a value into the format's own source. A macro's output, or `| safe`, is passed as it is."""

    @jinja2.pass_context  # which also keeps Jinja from escaping a template's constants as HTML
    def finalize(_: Any, value: Any) -> Markup:
        return value if isinstance(value, Markup) else Markup(escape(value))

    loader = _Loader([*([folder] if folder else []), data_folder("templates")])
    environment = ImmutableSandboxedEnvironment(
        loader=loader,
        autoescape=True,
        finalize=finalize,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
        **syntax,
    )
    environment.globals.update(values, drawing=drawing)
    try:
        return environment.get_template(name).render()
    except VerifierError:
        raise
    except jinja2.TemplateSyntaxError as error:
        raise VerifierError(
            f"The template {error.filename or error.name}, line {error.lineno}: {error.message}"
        ) from None
    except Exception as error:  # a template can raise anything
        frames = [frame for frame in traceback.extract_tb(error.__traceback__) if frame.filename in loader.loaded]
        if folder is None or not (frames or isinstance(error, OSError)):
            raise
        own = [frame for frame in frames if Path(frame.filename).is_relative_to(folder)] or frames
        place = f"{own[-1].filename}, line {own[-1].lineno}" if own else name
        cause = f"there is no template {error.name}" if isinstance(error, jinja2.TemplateNotFound) else error
        raise VerifierError(f"The template {place}: {cause}.") from None
