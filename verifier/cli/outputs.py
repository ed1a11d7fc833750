"""A command's run: its files are checked first, its work is watched, and each file is written whole."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

from verifier import progress
from verifier.cli import supervisor
from verifier.cli.output import INVALID, prepared, show
from verifier.cli.status import Status
from verifier.cli.timetable import Timetable
from verifier.errors import Finding, InvalidDesign, TimeRanOut, VerifierError
from verifier.files import check_outputs
from verifier.interrupt import OutOfTime, within

R = TypeVar("R")
Saver = Callable[[Path], None]


def _inputs(file: Path) -> list[Path]:
    """The design file and the matrix files that it names, as far as it can be read."""
    from verifier.formats.matrix_files import references
    from verifier.formats.text import parse_document, read_design_text

    try:
        named = references(parse_document(read_design_text(file), file)) if file.is_file() else ()
        return [file, *(file.parent / name for _, name, _ in named)]
    except InvalidDesign:
        return [file]


class _Watcher(progress.Listener):
    def __init__(self, status: Status, keep: Callable[[Any], None]) -> None:
        self._status, self._keep = status, keep
        self.last: Any = None

    def doing(self, what: str) -> None:
        self._status.doing(what)

    def share(self, done: float) -> None:
        self._status.share(done)

    def offer(self, result: Any) -> None:
        self.last = result
        self._keep(result)


@dataclass
class Outputs:
    file: Path
    as_json: bool
    reports: list[Path] | None = None
    templates: Path | None = None
    out: Path | None = None  # the one output that may be the design file itself
    others: Iterable[Path | None] = ()
    certificate: Path | None = None
    time_limit: float | None = None
    notes: list[Finding] = field(default_factory=list)

    def __post_init__(self) -> None:
        self._times = Timetable(self.time_limit, bool(self.reports))
        supervisor.kill_at(self._times.last_moment)
        self._status = Status("Starting")
        self._unwritten = [path for path in (self.certificate, self.out, *self.others, *(self.reports or ())) if path]
        for report in self.reports or ():
            if report.suffix.lower() not in (".html", ".htm", ".tex", ".pdf"):
                raise VerifierError(f"A report's name ends in .html, .tex or .pdf, and {report} does not.")
        if self.templates is not None and not self.templates.is_dir():
            raise VerifierError(f"The templates' folder {self.templates} does not exist.")
        if self._unwritten:
            inputs, fresh = _inputs(self.file), [path for path in self._unwritten if path is not self.out]
            check_outputs(fresh, inputs)
            check_outputs([self.out, *fresh], inputs[1:])

    def work(self, doing: str, work: Callable[[float | None], R], code: Callable[[R], int]) -> R:
        """`work` takes the time limit. `code` gives the exit code of a result, should the command end with that one."""
        self._status.doing(doing)
        watcher = _Watcher(self._status, lambda result: supervisor.keep(lambda: self._answer(result, code(result))))
        with self._status, progress.listening(watcher):
            try:
                return within(self._times.work, lambda: work(self._times.search))
            except OutOfTime:
                if watcher.last is None:
                    raise TimeRanOut from None
                return watcher.last  # type: ignore[no-any-return]

    def _answer(self, result: Any, code: int, text: str | None = None) -> supervisor.Answer:
        texts: dict[Path | None, str] = {}
        if getattr(result, "certificate", None):
            if self.certificate in self._unwritten:
                texts[self.certificate] = result.certificate.text()
            if self.out and self.out in self._unwritten and result.design:
                from verifier.formats.write import design_text

                texts[self.out] = design_text(result.design._problem.document, result.design._origin, self.out)
        files = [(str(path), texts.get(path)) for path in self._unwritten]
        return {"shown": prepared(result, self.as_json, text), "code": code, "files": files}

    def save(self, path: Path | None, saver: Saver | None, what: str) -> None:
        """A failure is reported with the result, which is not lost by it."""
        if path is None:
            return
        self._unwritten = [other for other in self._unwritten if other is not path]
        if saver is None:
            stale = ", and the file that is there is from an earlier run" * path.is_file()
            self.notes.append(
                Finding("not-written", "warning", f"There is no {what}, so {path} was not written{stale}.")
            )
            return
        try:
            saver(path)
            self.notes.append(Finding("written", "note", f"Wrote {path}."))
        except VerifierError as error:
            self.notes.append(Finding("not-written", "error", str(error)))

    def finish(self, result: Any, code: int, text: str | None = None) -> int:
        if self.reports:
            self._write_reports(self.reports, result, code, text)
        supervisor.kill_at(None)  # a reader of the output may take its time
        show(result, self.as_json, self.notes, text)
        return INVALID if any(note.severity == "error" for note in self.notes) else code

    def _write_reports(self, paths: list[Path], result: Any, code: int, text: str | None) -> None:
        def keep() -> supervisor.Answer:
            answer = self._answer(result, code, text)
            answer["shown"]["findings"] += [vars(note) for note in self.notes]
            return answer

        supervisor.keep(keep)
        self._status.doing("Writing the report")
        with self._status, progress.listening(_Watcher(self._status, lambda result: None)):
            from verifier.report.write import Writer, in_order

            writer = Writer(result, self.templates)
            for path in in_order(paths):
                try:
                    self.save(path, partial(self._write_in_time, writer), "report")
                except OutOfTime:
                    self.notes.append(Finding("not-written", "warning", f"The time limit left no time for {path}."))
                supervisor.keep(keep)

    def _write_in_time(self, writer: Any, path: Path) -> None:
        try:
            self.notes += within(self._times.full_report, lambda: writer.write(path))
        except OutOfTime:
            self.notes += within(self._times.short_report, lambda: writer.write(path, short=True))
