"""The LaTeX report under pdflatex: it compiles alone, and nothing runs into a margin."""

import re
import subprocess
import unicodedata
from dataclasses import replace

import numpy as np
import pytest
from reported import NAME, compiled, missing, result, tool

import verifier
from verifier import VerifierError
from verifier.report.build import build
from verifier.report.content.matrices import matrix
from verifier.report.formats import glyphs, latex
from verifier.report.model import Download, Matrices, Paragraph, section
from verifier.report.text import code
from verifier.report.write import write_reports


def faults(log):
    return re.findall(r"^(?:Overfull|Missing character|LaTeX Warning: Command).*", log, flags=re.M)


def with_blocks(*blocks):
    return latex.render(replace(build(result("unreadable")), sections=(section("Test", *blocks),)), None)


@pytest.mark.parametrize("kind", ["awkward", "refuted", "invalid", "budget", "sweep 1", "sweep 2"])
def test_it_compiles_with_nothing_in_the_margin(kind, tmp_path):
    result(kind).report(tmp_path / "r.tex")
    assert faults(compiled(tmp_path / "r.tex")) == []


def test_a_30_state_matrix_fits_at_full_size(tmp_path):
    rows = (np.random.default_rng(0).normal(size=(30, 30)) * np.geomspace(1e-9, 1e9, 30)).tolist()
    source = with_blocks(Matrices((matrix("A", rows), matrix("B", np.round(rows, 2).tolist()))))
    never_shrunk = r"\renewcommand{\fit}[2]{\mbox{#2}}\begin{document}"
    (tmp_path / "r.tex").write_text(source.replace(r"\begin{document}", never_shrunk), encoding="utf-8")
    assert faults(compiled(tmp_path / "r.tex")) == []


def test_any_character_compiles(tmp_path):
    points = [*range(0x530), *range(0x1E00, 0x2300), 0x4E2D, 0x1F600, 0xD800, 0xFEFF, 0x10FFFF]
    text = "".join(map(chr, points))
    blocks = [Paragraph(text[start : start + 200]) for start in range(0, len(text), 200)]
    blocks += [Paragraph(code(text[:0x180])), Paragraph("a" + "\u0301" * 50 + " \n\n e\u0323\u0302 [x] \\\u0301")]
    (tmp_path / "r.tex").write_text(with_blocks(*blocks), encoding="utf-8")
    assert faults(compiled(tmp_path / "r.tex")) == []


def test_a_pdf_shows_a_name_as_typed_and_is_the_same_each_time(tmp_path, monkeypatch):
    tool("pdflatex")
    monkeypatch.setenv("SOURCE_DATE_EPOCH", "0")
    if not glyphs.outlines("中"):
        missing("no font has Chinese characters")
    named = replace(result("unreadable"), name=NAME + " Тангаж")
    for name in ("a.pdf", "b.pdf"):
        named.report(tmp_path / name)
    assert sorted(path.name for path in tmp_path.iterdir()) == ["a.pdf", "b.pdf"]
    assert (tmp_path / "a.pdf").read_bytes() == (tmp_path / "b.pdf").read_bytes()
    text = subprocess.run([tool("pdftotext"), tmp_path / "a.pdf", "-"], capture_output=True, check=True).stdout.decode()
    expected = named.name.replace(" ", "")
    assert expected in re.sub(r"\s", "", unicodedata.normalize("NFC", text))


def test_a_failure_of_tex_is_quoted_and_the_source_kept(tmp_path):
    tool("pdflatex")
    (tmp_path / "report.tex.j2").write_text(r"\documentclass{article}\nonsense")
    with pytest.raises(VerifierError, match=r"Undefined control sequence.*kept as .*r\.tex"):
        result("unreadable").report(tmp_path / "r.pdf", templates=tmp_path)
    assert r"\nonsense" in (tmp_path / "r.tex").read_text() and not (tmp_path / "r.pdf").exists()


def attachments(pdf):
    subprocess.run([tool("pdfdetach"), "-saveall", pdf.name], cwd=pdf.parent, check=True)
    return sorted(pdf.parent.glob("*.json"))


def test_a_pdf_carries_its_certificate(tmp_path):
    tool("pdflatex")
    result("no plant").report(tmp_path / "r.pdf")
    (saved,) = attachments(tmp_path / "r.pdf")
    again = verifier.recheck(saved)
    assert (again.verdict, again.sha256) == ("certified", result("no plant").certificate.sha256)


def test_another_certificate_beside_the_source_is_not_attached(tmp_path):
    (tmp_path / "r.tex").write_text(with_blocks(Download("certificate.json", "{}")), encoding="utf-8")
    (tmp_path / "certificate.json").write_text("[]")
    compiled(tmp_path / "r.tex")
    (tmp_path / "certificate.json").unlink()
    assert attachments(tmp_path / "r.pdf") == []


@pytest.mark.parametrize(
    ("name", "cause"), [("Тангаж", None), ("俯仰", "no font on this computer has 俯"), ("ميل", "cannot join")]
)
def test_characters_are_drawn_or_the_result_says_why_not(name, cause, tmp_path, monkeypatch):
    monkeypatch.setattr("matplotlib.font_manager.findSystemFonts", list)
    monkeypatch.setattr(glyphs, "_found", glyphs._found.__wrapped__)
    findings = write_reports(replace(result("unreadable"), name=name), [tmp_path / "r.tex", tmp_path / "r.html"])
    assert [cause in finding.message for finding in findings] == ([True] if cause else [])
    assert (f"glyph@{ord(name[0]):04X}" in (tmp_path / "r.tex").read_text()) == (cause is None)
