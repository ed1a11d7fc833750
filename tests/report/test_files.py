"""Writing reports: the same bytes each time, a user's templates, and what goes wrong."""

import subprocess
import sys
from pathlib import Path

import pytest
from reported import DESIGNS, NAME, result, shown, written

from verifier import VerifierError
from verifier.report.write import write_reports


def test_another_process_in_another_folder_writes_the_same_bytes(tmp_path, monkeypatch):
    monkeypatch.setenv("SOURCE_DATE_EPOCH", "86400")
    monkeypatch.setenv("PYTHONHASHSEED", "1")
    (tmp_path / "d.toml").write_bytes((DESIGNS / "plant-unknown.toml").read_bytes())
    command = [sys.executable, "-m", "verifier", "check", "d.toml", "--report", "r.html", "--report", "r.tex"]
    subprocess.run(command, cwd=tmp_path, check=True, capture_output=True)
    for suffix in (".html", ".tex"):
        here = written(result("no plant"), tmp_path / f"here{suffix}")
        assert here == (tmp_path / f"r{suffix}").read_text(encoding="utf-8") and "1970-01-02" in here


def test_a_bad_epoch_is_an_error(tmp_path, monkeypatch):
    monkeypatch.setenv("SOURCE_DATE_EPOCH", "yesterday")
    with pytest.raises(VerifierError, match="SOURCE_DATE_EPOCH"):
        result("unreadable").report(tmp_path / "r.html")


def test_a_name_stays_text_in_html(tmp_path):
    html = written(result("certified"), tmp_path / "r.html")
    assert NAME in shown(html) and "<b>" not in html


@pytest.mark.parametrize(
    ("path", "templates", "message"),
    [("r.docx", None, "ends in .html"), ("no/r.html", None, "does not exist"), ("r.html", "no", "folder no does not")],
)
def test_a_bad_request_writes_nothing(path, templates, message, tmp_path):
    with pytest.raises(VerifierError, match=message):
        write_reports(result("unreadable"), [tmp_path / "good.tex", tmp_path / path], templates)
    assert not list(tmp_path.iterdir())


def test_a_folder_overrides_file_by_file_and_is_escaped(tmp_path):
    (tmp_path / "masthead.html.j2").write_text("<p>Acme: {{ report.name }}</p>")
    (tmp_path / "masthead.tex.j2").write_text(r'\emph{Acme:} << report.name[:12] >> << "R&D" >> << "\\quad" | safe >>')
    html, tex = (written(result("certified"), tmp_path / name, templates=tmp_path) for name in ("r.html", "r.tex"))
    assert "<p>Acme: 50% &amp; a_b" in html and "<figure>" in html and "Adaptive control design report" not in html
    assert r"\emph{Acme:} 50\% \& a\_b \#1 R\&D \quad" in tex and r"\begin{tikzpicture}" in tex


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("masthead.html.j2", b"\n{% if %}"),
        ("masthead.html.j2", b"\n{# never closed"),
        ("masthead.html.j2", b"\n{{ report.colour }}"),
        ("masthead.html.j2", b"\n{{ 1 / report.sections[9:] | length }}"),
        ("masthead.html.j2", b'\n{% include "logo.svg" %}'),
        ("masthead.html.j2", b"\n\xff"),
        ("preamble.tex.j2", b"\n<< nothing >>"),
    ],
)
def test_a_broken_template_is_named_with_its_line(name, content, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path(name).write_bytes(content)
    target = Path("r." + name.split(".")[1])
    target.write_text("earlier")
    with pytest.raises(VerifierError, match=f"{name}, line 2"):
        result("unreadable").report(target, templates=".")
    assert target.read_text() == "earlier"


def test_without_tex_the_source_is_kept_and_nothing_is_overwritten(tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", str(tmp_path))
    monkeypatch.setenv("SOURCE_DATE_EPOCH", "0")
    (tmp_path / "r.tex").write_text("a thesis")
    for _ in range(2):
        with pytest.raises(VerifierError, match=r"no pdflatex.*kept as .*r-2\.tex"):
            write_reports(result("unreadable"), [tmp_path / "r.pdf", tmp_path / "r.html"])
    assert sorted(path.name for path in tmp_path.iterdir()) == ["r-2.tex", "r.html", "r.tex"]
    assert (tmp_path / "r.tex").read_text() == "a thesis"
    assert (tmp_path / "r-2.tex").read_text().endswith("\\end{document}\n")


@pytest.mark.parametrize(
    "reach",
    ["cycler.__init__.__globals__.os.getcwd()", "drawing.__globals__", "report.__class__.__base__.__subclasses__()"],
)
def test_a_template_cannot_reach_the_interpreter(reach, tmp_path):
    (tmp_path / "masthead.html.j2").write_text("{{ " + reach + " }}")
    with pytest.raises(VerifierError, match=r"masthead\.html\.j2, line 1: access to attribute '__\w+' .* is unsafe"):
        result("unreadable").report(tmp_path / "r.html", templates=tmp_path)
