"""The commands and the Python in the README and the manual run as written, and their links lead somewhere."""

import re
import shlex
import shutil

import pytest
from designed import DESIGNS, ROOT

from verifier.cli.run import run

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"^```(sh|python)\n(.*?)^```", re.MULTILINE | re.DOTALL)


@pytest.mark.parametrize("page", [page for page in PAGES if BLOCK.search(page.read_text())], ids=lambda page: page.name)
def test_a_pages_blocks_run_in_order(page, tmp_path, monkeypatch):
    """A command exits with 0, unless its comment says "exit N"."""
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    shutil.copytree(DESIGNS, tmp_path / "tests" / "designs")
    monkeypatch.chdir(tmp_path)
    names = {}
    for language, block in BLOCK.findall(page.read_text()):
        if language == "python":
            exec(compile(block, page.name, "exec"), names)
            continue
        if ".pdf" in block and not shutil.which("pdflatex"):
            pytest.skip("pdflatex is not installed")
        for line in block.replace("\\\n", " ").splitlines():
            program, *args = shlex.split(line, comments=True)
            expected = re.search(r"# exit (\d)", line)
            assert program == "verifier"
            assert run(args) == (int(expected[1]) if expected else 0), line


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_to_files_and_headings(page):
    for target, anchor in re.findall(r"\]\((?!https?:)([^)#\s]*)(?:#([^)]*))?\)", page.read_text()):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings]


@pytest.mark.parametrize("name", ["certification", "budget", "relaxation", "derating", "cessna", "ball-on-plate"])
def test_an_example_runs_as_its_first_line_says(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert run(["init", "--example", name]) == 0
    first = (tmp_path / f"{name}.toml").read_text().splitlines()[0]
    assert run(shlex.split(first.partition("verifier ")[2])) == 0
