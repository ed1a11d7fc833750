"""Which reader a file or a text is for. What it says of itself decides; the ending only where it is silent."""

import re
import zipfile
from collections.abc import Collection
from pathlib import Path

from verifier import limits
from verifier.design.log import Fault
from verifier.formats.contents import UNNAMED, Contents, Matrix, fault
from verifier.formats.display import is_display
from verifier.formats.latex import is_latex, latex_matrices
from verifier.formats.market import is_market, read_market
from verifier.formats.matlab import is_hdf5, read_mat
from verifier.formats.octave import is_octave, read_octave
from verifier.formats.pasted import is_bracketed, is_pasted, read_pasted, refuse_elided
from verifier.formats.printed_model import is_printed_model, read_printed_model
from verifier.formats.script import read_script
from verifier.formats.sections import read_sections
from verifier.formats.text import check_file, read_text
from verifier.signals.parse import RESERVED, mentioned

_TEXT = (".csv", ".tsv", ".txt", ".dat", ".m", ".mat", ".mtx", ".tex", ".asc", ".prn", ".out", ".log", ".json", ".md")
_AS_READ = "Save the matrices as .mat, .npz, .xlsx, .csv or .txt."
_NOT_READ = (
    (b"Octave-1-", "the format is Octave's own binary one.", "In Octave, save it with -v7 or -text."),
    (b"\x1f\x8b", "it is packed with gzip.", "Unpack it first."),
    (b"\xd0\xcf\x11\xe0", "it is an old or an encrypted Office file, such as .xls.", "Save it as .xlsx or .csv."),
    (b"%PDF", "it is a PDF.", _AS_READ),
    (b"HDF5-based Julia", "the format is Julia's JLD2.", _AS_READ),
    (b"version https://git-lfs", "it is a Git LFS pointer, and not the data.", "Fetch them with git lfs pull."),
    *(
        (bytes([0x80, protocol]), "it is a Python pickle, which is never loaded.", _AS_READ)
        for protocol in (2, 3, 4, 5)
    ),
)
_ARCHIVES = (
    ("content.xml", "it is an OpenDocument file.", "Save it as .xlsx or .csv."),
    ("xl/workbook.bin", "it is a binary workbook, .xlsb.", "Save it as .xlsx or .csv."),
    ("simulink/blockdiagram.xml", "it is a Simulink model.", "Linearise it, and save A and B as .mat."),
    ("[Content_Types].xml", "it is a document, and not a workbook.", _AS_READ),
)
_NAMED = r"[^\W\d][\w.]*+[ \t]*+"
_HEADING = re.compile(rf"^[ \t]*+{_NAMED}=[ \t,;]*+$|^[ \t]*+(?:>>|julia>|<StateSpace>)", re.M)
_STATEMENT = re.compile(rf"(?:^|[;,])[ \t]*+{_NAMED}(?:\([^()\n]*+\)[ \t]*+)?=[ \t]*+[^\s=]", re.M)
_PYTHON = re.compile(r"=\s*+(?:\[\s*+\[[^\[\];]*+\]\s*+,?\s*+[\[\]](?![^\n]*;)|(?:np\.|numpy\.|array\(|Matrix\(|\{\{))")


def read_file(path: Path, wanted: list[str | None], *, keep_names: bool = False) -> Contents:
    """Of a binary file's variables, only the `wanted` ones and the parts of a model are sure to come with their rows.

    With `keep_names`, a script's matrices are written in its parameters.
    """
    check_file(path, limits.MATRIX_FILE_BYTES)
    with path.open("rb") as file:
        start = file.read(520)
    suffix = path.suffix.lower()
    for mark, cause, remedy in _NOT_READ:
        if start.startswith(mark):
            raise fault(cause, remedy)
    if start.startswith((b"PK\x03\x04", b"\x93NUMPY")):
        return _read_packed(path, wanted)
    is_version_4 = suffix == ".mat" and 0 in start[:4] and start[5:8].count(0) > 1
    if is_hdf5(start) or (start[126:128] in (b"IM", b"MI") and 0 in start[124:126]) or is_version_4:
        return read_mat(path, wanted)
    if start.startswith(b"MATLAB ") and b"MAT-file" in start[:30]:
        raise fault("the data are damaged: MATLAB's header is cut short or changed.", "Copy or save it again.")
    if suffix not in _TEXT and 0 in start and not start.startswith((b"\xff\xfe", b"\xfe\xff")):
        raise fault(f"the data are damaged, or are of no kind that is read ({suffix[:20] or 'no ending'}).", _AS_READ)
    text = read_text(path)
    if suffix not in _TEXT and not (is_octave(text) or is_market(text) or _describes_itself(text)):
        message = f"the kind of file, {suffix[:20] or 'with no ending'}, is not one that is read."
        raise fault(message, f"{_AS_READ} A plain table of numbers needs one of those endings.")
    return read_matrix_text(text, is_script=suffix == ".m", keep_names=keep_names)


def _read_packed(path: Path, wanted: list[str | None]) -> Contents:
    try:
        with zipfile.ZipFile(path) as archive:
            members = archive.namelist()
    except (zipfile.BadZipFile, OSError, ValueError, NotImplementedError):
        members = []  # the readers below word what is wrong
    if "xl/workbook.xml" in members or (not members and path.suffix.lower().startswith(".xls")):
        from verifier.formats.workbook import read_workbook

        check_file(path, limits.FILE_BYTES)
        return read_workbook(path.read_bytes())
    for member, cause, remedy in _ARCHIVES:
        if member in members:
            raise fault(cause, remedy)
    from verifier.formats.numpy_files import read_numpy

    return read_numpy(path, wanted)


def _describes_itself(text: str) -> bool:
    marked = re.search(r"^\s*(?:Continuous|Discrete)-time .*model|^<StateSpace>|^array\(", text[:1_000_000], re.M)
    return bool(marked) or is_printed_model(text) or is_latex(text) or _is_displayed(text)


def _is_displayed(text: str) -> bool:
    return is_display(list(enumerate(text.split("\n", 1000)[:1000])))


def read_matrix_text(text: str, *, is_script: bool = False, keep_names: bool = False) -> Contents:
    if is_market(text):
        return Contents({UNNAMED: read_market(text)})
    if is_octave(text):
        return read_octave(text)
    if is_printed_model(text):
        return read_printed_model(text)
    if is_latex(text) and not is_script:
        refuse_elided(text)
        contents = Contents()
        for name, rows in latex_matrices(text):
            contents.add(name, rows if isinstance(rows, Fault) else Matrix(rows))
        if not contents.matrices:
            raise fault("the LaTeX matrix is never ended.")
        return contents
    if not _HEADING.search(text) and (_is_script(text) or (is_script and _STATEMENT.search(text))):
        return read_script(text, keep_names=keep_names)
    return read_sections(text)


def _is_script(text: str) -> bool:
    """Two assignments or more, in MATLAB's syntax, and no row of numbers outside of brackets."""
    if "=" not in text:
        return False
    code = re.sub(r"[%#][^\n]*+|\.\.\.[^\n]*+\n?", "", text)
    if len(_STATEMENT.findall(code)) < 2 or _PYTHON.search(code):
        return False
    for _ in range(8):
        code = re.sub(r"\[[^\[\]]*+\]", "x", code)
    return re.search(r"^[ \t\",;]*+[-+]?\.?[0-9]|^\w++(?:[ \t,;|]++[-+.0-9eE]++)++[ \t,;|]*+$", code, re.M) is None


def is_matrix_text(text: str) -> bool:
    """Whether a design's text is a matrix, and not one expression."""
    return is_pasted(text) or "=" in text or is_market(text) or is_octave(text) or _is_displayed(text)


def read_inline(text: str, parameters: Collection[str] = ()) -> Contents:
    """As a file's text, but for rows without brackets: here they may hold expressions, and a semicolon ends a row."""
    text = re.sub(r"\r\n?", "\n", text)
    if re.search(r"\x08egin|\x0crac", text):
        raise Fault("matrix-literal", "its backslashes were taken as escapes.", "Put LaTeX in single quotes.")
    code = re.sub(r"%[^\n]*+|\.\.\.[^\n]*+|dtype\s*=", "", text)
    if "=" in code or _is_table(code, parameters) or is_market(text) or is_octave(text) or _is_displayed(text):
        return read_matrix_text(text)
    return Contents({UNNAMED: read_pasted(text)})


def _is_table(code: str, parameters: Collection[str]) -> bool:
    """Lines as a spreadsheet writes them: with semicolons between the cells, or under a header."""
    first, _, rest = code.strip().partition("\n")
    if not rest or is_bracketed(code) or is_latex(code) or re.search(r";\s*\n", code):
        return False
    words = set(mentioned(first)) - RESERVED
    return bool(re.search(r'^[,;#]|;|"', first)) or (bool(words) and words.isdisjoint(parameters))
