"""Text with one matrix or several, such as a printed state-space model, cut at the lines that name them."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any

from verifier import limits
from verifier.design.log import Fault
from verifier.formats.blocks import read_blocks, title_name
from verifier.formats.contents import (
    UNNAMED,
    UNSTATED_PERIOD,
    Contents,
    Line,
    Matrix,
    attempt,
    fault,
    is_period,
    passed_over,
    speaks_of_time,
    warning,
)
from verifier.formats.display import is_display, read_display
from verifier.formats.pasted import is_bracketed, read_pasted
from verifier.formats.sheets import read_sheet, split_cells
from verifier.signals.parse import NUMBER, mentioned, numeral, typed

Reader = Callable[[list[Line]], Matrix]
_COMMENT = re.compile(r"\s*(?:[#%]|```)")
_NAME = r"[^\W\d][\w.]{0,100}"
_PROMPT = re.compile(r"\s*(?:>>>?|julia>|octave(?:[\w.:-]*)>|In ?\[[0-9]*\]:)\s*(.*)")
_OUTPUT = re.compile(r"\s*Out ?\[[0-9]*\]:\s*")
_SHOWS = re.compile(rf"(?:print(?:ln)?|disp(?:lay)?)\(({_NAME})\);?|({_NAME})(?:\s*=.*[^;])?")
_ASSIGNMENT = re.compile(rf"\s*({_NAME})\s*=(?!=)\s*(.*)")
_CHANGE = re.compile(rf"\s*({_NAME})\s*(?:[\[(][^=]*[\])]\s*)?(?:\.?[-+*/^])?=(?!=)")
_NUMBER_LINE = re.compile(rf"([-+]?{NUMBER}|True|None)\s*(?:s|sec|seconds?)?[\s,;]*(?:[#%].*)?")
_MODEL = re.compile(
    r"(?P<time>Continuous|Discrete)-time (?:identified )?(?:state-space )?(?:model|system)\.?"
    rf"|Sampl(?:e|ing) [Tt]ime: (?:(?P<period>{NUMBER}) ?\(?(?:s|seconds?|(?P<unit>[a-z]+))?\)?|unspecified)"
    r"|(?P<what>Inputs|Outputs|States) \([0-9]+\): \[(?P<names>.*)\]"
    r"|<(?:StateSpace|LinearIOSystem)>.*|(?:\w+\.)?StateSpace\{.*|Model Properties"
)
_STARTS_WITH_NUMBER = re.compile(r"""\s*["']?[-+−]?[.,]?[0-9]""")
_GAP = r"""[\s,;|"']"""
_LABEL = r"[^\s,;|0-9.+-][^\s,;|]*+"
_NOT_A_TITLE = r"(?![0-9]*+ ?[x*] ?[0-9])(?![^\s,;|]*+ [^\W\d]{2})"  # as in 2x2, or in Run 3 of the rig
_ROW = re.compile(rf"{_GAP}*+(?:{_LABEL}{_GAP}++)?[-+(]?[.,]?[0-9]{_NOT_A_TITLE}")
_DATE = re.compile(r"[0-9]{4}-[0-9]{2}-[0-9]{2}")
_PROSE = re.compile(r"[^\W\d]+ [^\W\d]+.*|\[[^\d\[\]]*\]")  # as after the = of a title
_HOLDS_ROW = re.compile(r"(?:^|[\s,;\[\"])[-+−]?\.?[0-9][0-9.eE+-]*(?:$|[\s,;\]\"])")


@dataclass(eq=False)
class _Section:
    name: str
    lines: list[Line] = field(default_factory=list)
    is_assigned: bool = False  # it follows a line such as A =, as a display does
    prompt: Line | None = None  # the command that it answers

    @property
    def is_filled(self) -> bool:
        return any(line.strip() for _, line in self.lines)


def read_sections(text: str) -> Contents:
    lines = list(enumerate(text.split("\n", limits.FILE_VALUES // 10), start=1))
    if "\n" in lines[-1][1]:
        raise Fault("limit", f"there are more lines than the limit of {limits.STATES} rows allows.")
    return _Cutter(lines).contents()


class _Cutter:
    def __init__(self, lines: list[Line]) -> None:
        self._lines, self._at = lines, 0
        self._found = Contents()
        self._sections = [_Section(UNNAMED)]
        self._others: list[Line] = []
        self._changed: dict[str, Line] = {}
        self._period: Any = None

    def contents(self) -> Contents:
        while self._at < len(self._lines):
            self._at += 1
            self._take(*self._lines[self._at - 1])
        with_rows = {section for section in self._sections if any(map(_is_row, section.lines))}
        for section, following in zip(self._sections, [*self._sections[1:], _Section(UNNAMED)], strict=True):
            if section.name and section.is_filled and (section.name != following.name or section in with_rows):
                self._found.add(section.name, attempt(_body, section))
            elif section in with_rows:
                self._add_unnamed(section)
            else:
                self._others += section.lines
                self._others += [section.prompt] if section.prompt and following.name != section.name else []
        if not self._found.matrices:
            self._add_unnamed(self._sections[-1])
        self._found.findings += passed_over(sorted(self._others))
        self._refuse_computed()
        for name, matrix in self._found.matrices.items():
            if isinstance(matrix, Matrix) and self._period is not None and name.rpartition(".")[2] in "ABab":
                self._found.matrices[name] = replace(matrix, period=self._period)
        return self._found

    def _take(self, number: int, line: str) -> None:
        if prompt := _PROMPT.fullmatch(line[:10_000]):
            line = prompt[1].strip()
            if shows := _SHOWS.fullmatch(line):
                self._sections.append(_Section(shows[1] or shows[2], is_assigned=True, prompt=(number, line)))
                return
            self._sections.append(_Section(UNNAMED))
        elif output := _OUTPUT.match(line):
            line = line[output.end() :]
        assignment = _ASSIGNMENT.fullmatch(line)
        name, value = assignment.groups() if assignment else ("", "")
        if model := _MODEL.fullmatch(line.strip()[:100_000]):
            self._describe(model)
        elif assignment and (
            name == "sep"
            or (_PROSE.fullmatch(value) and (value[0] != "[" or name.islower()) and name not in self._found.matrices)
        ):
            self._sections[-1].lines.append((number, line))
        elif assignment and not value.strip(",;\t "):
            self._sections.append(_Section(UNNAMED if name == "ans" else name, is_assigned=True))
        elif assignment and (scalar := _NUMBER_LINE.fullmatch(typed(value))):
            self._scalar(name, scalar[1], (number, line))
        elif assignment and is_bracketed(value):
            self._literal(UNNAMED if name == "ans" else name, number, value)
        elif (change := _CHANGE.match(line[:1000])) and self._is_known(change[1]):
            self._changed[change[1]] = number, line
        elif prompt:
            self._others.append((number, line))
        else:
            self._sections[-1].lines.append((number, line))

    def _is_known(self, name: str) -> bool:
        return name in self._found.matrices or any(section.name == name for section in self._sections[-1000:])

    def _end_section(self) -> None:
        if self._sections[-1].name and any(map(_is_row, self._sections[-1].lines)):
            self._sections.append(_Section(UNNAMED))

    def _describe(self, model: re.Match[str]) -> None:
        """A line that a printed model has above or below its matrices."""
        if model["what"]:
            self._found.words[model["what"].lower()] = tuple(re.findall(r"'([^']*)'", model["names"]))
        elif model[0].startswith("Sampl"):
            self._period = numeral(model["period"] or "") or UNSTATED_PERIOD
            if model["unit"]:
                message = f"the model's unit of time is {model['unit'][:20]}, and so is that of a design made from it."
                self._found.findings.append(warning("discrete-time", message))
        elif model["time"] and not self._period:
            self._period = 0 if model["time"] == "Continuous" else UNSTATED_PERIOD
        elif "StateSpace>" in model[0] and self._period is None:
            self._period = 0  # python-control names the period only if there is one
        self._end_section()

    def _scalar(self, name: str, word: str, line: Line) -> None:
        value = {"True": UNSTATED_PERIOD, "None": 0}.get(word, numeral(word))
        if name == "dt" and "states" in self._found.words:
            self._period = value
        elif word[-1].isalpha() and not is_period(name):
            self._others.append(line)
        else:
            self._found.add(name, Matrix([[value]]))
            self._others += [] if is_period(name) or name in "ABCDabcd" else [line]
        self._end_section()

    def _literal(self, name: str, number: int, first: str) -> None:
        """It runs on until its brackets are closed."""
        parts, depth = [(number, first)], _opened(first)
        while (depth > 0 or parts[-1][1].rstrip().endswith("...")) and self._at < len(self._lines):
            parts.append(self._lines[self._at])
            depth += _opened(parts[-1][1])
            self._at += 1
        self._found.add(name, attempt(_pasted, parts))
        self._end_section()

    def _add_unnamed(self, section: _Section) -> None:
        """It may still hold titles that name its matrices."""
        whole = attempt(_body, section)
        titled = _titled(section.lines)
        lead = [line for line in section.lines if titled and line[0] < titled[0].lines[0][0] - 1]
        if isinstance(whole, Matrix) and (len(titled) < 2 or any(map(_is_row, lead))):
            title = titled[0].name if titled and not any(map(_is_row, lead)) else UNNAMED
            for name in dict.fromkeys([title] if title in ("A", "B") else [UNNAMED, title]):
                self._found.add(name, whole)
            return
        parts = [(part.name, attempt(_body, part)) for part in titled]
        if len(parts) > 1 or (parts and isinstance(parts[0][1], Matrix) and not any(map(_is_row, lead))):
            self._others += lead
            for name, matrix in parts:
                self._found.add(name, matrix)
            return
        try:
            blocks = read_blocks(*split_cells(section.lines)[:2])
        except Fault:
            blocks = Contents()
        if len(blocks.matrices) < 2:
            self._found.add(UNNAMED, whole)
            return
        for name, matrix in blocks.matrices.items():
            self._found.add(name, matrix)
        self._found.findings += [*blocks.findings, *passed_over(split_cells(section.lines)[2])]

    def _refuse_computed(self) -> None:
        """Only a MATLAB script's arithmetic is followed."""
        remedy = "Print the matrix itself, or save it to a file."
        matrices = self._found.matrices
        for name, (number, line) in self._changed.items():
            matrices[name] = fault(f"line {number}, {line.strip()[:60]!r}, changes {name}, and is not read.", remedy)
        for name, matrix in matrices.items():
            texts = {x for row in matrix.rows for x in row if isinstance(x, str)} if isinstance(matrix, Matrix) else ()
            if used := sorted(matrices.keys() & {word for text in texts for word in mentioned(text)}):
                message = (
                    f"{name or 'the matrix'} is computed from {used[0]}, which is followed only in a MATLAB script."
                )
                matrices[name] = fault(message, remedy)


def _opened(line: str) -> int:
    code = re.split(r"[%#]", line, maxsplit=1)[0]
    return sum(map(code.count, "[({")) - sum(map(code.count, "])}"))


def _is_row(line: Line) -> bool:
    """Whether it has numbers, after at most a label."""
    text = typed(line[1][:1000]).strip()
    return not _COMMENT.match(text) and not _DATE.match(text) and bool(_ROW.match(text) or is_bracketed(text))


def _titled(lines: list[Line]) -> list[_Section]:
    """The parts under titles such as `A:` or `# Matrix B`, as far as they hold numbers."""
    parts: list[_Section] = []
    for number, line in lines:
        name = title_name(line[:100].strip('#%,;" \t'))
        if name and (len(name) > 1 or name.isupper()) and not (parts and not parts[-1].lines):
            parts.append(_Section(name))
        elif parts:
            parts[-1].lines.append((number, line))
    return [part for part in parts if any(map(_is_row, part.lines))]


def _pasted(lines: list[Line]) -> Matrix:
    text = "\n".join(line for _, line in lines)
    comments = [(number, found[0]) for number, line in lines if (found := re.search(r"[%#].*", line))]
    matrix = read_pasted(text if "#" not in text else re.sub(r"#[^\n]*", "", text))
    return replace(matrix, findings=matrix.findings + passed_over(x for x in comments if speaks_of_time(x[1])))


def _body(section: _Section) -> Matrix:
    """One matrix, in whichever form it is."""
    filled = [line for line in section.lines if line[1].strip() and not _COMMENT.match(line[1])]
    start = " ".join(line[:300] for _, line in filled[:2])
    if is_display(filled) and not (is_bracketed(start) and _STARTS_WITH_NUMBER.match(start)):
        return read_display(section.lines)
    if is_bracketed(start):
        return _either(_bracketed, _bracketed if _HOLDS_ROW.search(filled[0][1][:1000]) else read_sheet, section.lines)
    if _has_ended_rows(filled):
        found = attempt(read_sheet, section.lines)
        return found if isinstance(found, Matrix) else _bracketed(section.lines)
    if section.is_assigned and not any(re.search("[,;|\t]", line) for _, line in filled):
        return _either(read_display, read_sheet, section.lines)
    return read_sheet(section.lines)


def _either(likely: Reader, other: Reader, lines: list[Line]) -> Matrix:
    """If both fail, the fault is that of the reader that the text looks meant for."""
    try:
        return likely(lines)
    except Fault:
        if other is not likely and isinstance(found := attempt(other, lines), Matrix):
            return found
        raise


def _bracketed(lines: list[Line]) -> Matrix:
    matrix = _pasted([line for line in lines if not _COMMENT.match(line[1])])
    return replace(matrix, findings=matrix.findings + passed_over(line for line in lines if _COMMENT.match(line[1])))


def _has_ended_rows(lines: list[Line]) -> bool:
    """As in `0 1; 2 1.5`: semicolons end rows, within which spaces stand between the entries."""
    texts = [line.strip() for _, line in lines]
    if not texts or ";" not in texts[0] or (len(texts) > 1 and any(";" in text[:-1] for text in texts)):
        return False
    return re.search(r"[\w.)],?[ \t]+[-+\w.(]", texts[0].partition(";")[0]) is not None
