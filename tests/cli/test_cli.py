"""The command line: exit codes, JSON, and the files that it writes."""

import json
import os
import shutil
import subprocess
import sys

import pytest
from designed import DESIGNS

import verifier
from verifier.cli.run import run

COMMANDS = (
    "check",
    "recheck",
    "derive",
    "simulate",
    "budget",
    "tighten",
    "relax",
    "optimize",
    "sweep",
    "export",
    "init",
)


@pytest.fixture
def cli(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    shutil.copy(DESIGNS / "scalar-by-hand.toml", "d.toml")

    def call(*args):
        code = run([str(arg) for arg in args])
        out, err = capsys.readouterr()
        return code, json.loads(out) if "--json" in args else out + err

    return call


@pytest.mark.parametrize(
    ("name", "options", "verdict", "code"),
    [
        ("scalar-by-hand", (), "certified", 0),
        ("gap-beta", (), "refuted", 1),
        ("trap-jump", (), "invalid", 2),
        ("missing", (), "invalid", 2),
        ("scalar-by-hand", ("--condition", "paper"), "undecided", 3),
    ],
)
def test_each_verdict_has_its_exit_code(cli, name, options, verdict, code):
    found, result = cli("check", DESIGNS / f"{name}.toml", *options, "--json")
    assert (result["verdict"], found) == (verdict, code)


def test_a_certificate_is_rechecked_and_a_cut_one_is_not(cli, tmp_path):
    cli("check", "d.toml", "--certificate", "c.json")
    assert cli("recheck", "c.json")[0] == 0
    (tmp_path / "c.json").write_text((tmp_path / "c.json").read_text()[:200])
    code, text = cli("recheck", "c.json")
    assert code == 1
    assert "line" in text


def test_a_witness_is_replayed(cli):
    _, result = cli("check", DESIGNS / "trap-ball-gain.toml", "--witness", "w.toml", "--json")
    code, replay = cli("simulate", "w.toml", "--json")
    assert code == 1
    assert replay["first_violation"] == pytest.approx(result["witness"]["time"], rel=1e-3)


def test_out_keeps_comments_and_may_name_the_design_itself(cli, tmp_path):
    before = (tmp_path / "d.toml").read_text()
    assert cli("budget", "d.toml", "--out", "d.toml")[0] == 0
    after = (tmp_path / "d.toml").read_text()
    assert after.splitlines()[:2] == before.splitlines()[:2]
    assert "Q =" not in after
    assert cli("check", "d.toml", "--json")[1]["conditions"]["sharp"]["margin"] < 0.01


@pytest.mark.parametrize(
    "args",
    [
        ("check", "d.toml", "--certificate", "d.toml"),
        ("check", "d.toml", "--certificate", "no/c.json"),
        ("check", "d.toml", "--certificate", "x.toml", "--out", "x.toml"),
        ("check", "d.toml", "--report", "r.doc"),
        ("check", "d.toml", "--nope"),
        ("simulate", "d.toml", "--csv", "d.toml"),
        ("budget", "d.toml", "--shape", "round"),
        ("relax", "d.toml", "--weights", "error:1"),
        ("derive", "missing.toml"),
    ],
)
def test_a_bad_request_is_refused_as_json_and_changes_no_file(cli, tmp_path, args):
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    code, result = cli(*args, "--json")
    assert code == 2
    assert result["findings"][0]["severity"] == "error"
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


def test_nothing_is_written_without_a_certificate(cli, tmp_path):
    code, text = cli("check", "d.toml", "--condition", "paper", "--certificate", "c.json", "--out", "o.toml")
    assert code == 3
    assert "c.json was not written" in text
    assert [path.name for path in tmp_path.iterdir()] == ["d.toml"]


def test_a_search_with_no_answer_exits_with_3(cli):
    code, result = cli("budget", DESIGNS / "gap-underactuated.toml", "--json")
    assert (code, result["found"], result["peak"]) == (3, False, None)


@pytest.mark.parametrize(("fault", "code"), [(RuntimeError("x"), 70), (MemoryError(), 70), (KeyboardInterrupt(), 130)])
def test_a_fault_is_never_read_as_a_verdict(cli, monkeypatch, fault, code):
    def broken(*args, **options):
        raise fault

    monkeypatch.setattr("verifier.commands.check.decide", broken)
    found, result = cli("check", "d.toml", "--json")
    assert found == code
    assert "verdict" not in result


def test_a_name_is_shown_as_typed_but_cannot_drive_the_terminal(cli):
    verifier.Design.load("d.toml").replace({"name": "50% & a_b #1 {x} \\ <b> [red]\x1b[2J"}).save("n.toml")
    assert cli("check", "n.toml")[1].startswith("50% & a_b #1 {x} \\ <b> [red]\\x1b[2J: certified")


@pytest.mark.parametrize("command", COMMANDS)
def test_each_commands_help_has_an_example(cli, command):
    code, text = cli(command, "--help")
    assert code == 0
    assert f"  verifier {command} " in text


def test_help_and_version_import_nothing_heavy():
    script = "import sys; from verifier.cli.run import run; run(['--help']); run(['--version']); print(*sys.modules)"
    out = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout
    assert f"verifier {verifier.__version__}" in out
    assert not {"numpy", "sympy", "cvxpy", "numba", "pydantic"} & set(out.split())


def test_a_closed_pipe_is_no_error_to_report():
    reader, writer = os.pipe()
    os.close(reader)
    done = subprocess.run([sys.executable, "-m", "verifier", "--version"], stdout=writer, stderr=subprocess.PIPE)
    os.close(writer)
    assert (done.returncode, done.stderr) == (141, b"")


@pytest.mark.parametrize(("no_color", "coloured"), [("", True), ("1", False)])
def test_colour_is_for_a_terminal_without_no_color(cli, monkeypatch, no_color, coloured):
    assert "\x1b" not in cli("check", "d.toml")[1]
    monkeypatch.setattr(sys.stdout, "isatty", lambda: True)
    monkeypatch.setenv("NO_COLOR", no_color)
    monkeypatch.setenv("TERM", "xterm")
    assert ("\x1b[" in cli("check", "d.toml")[1]) == coloured


def test_the_shell_completes_commands():
    environment = os.environ | {"_VERIFIER_COMPLETE": "complete_bash", "COMP_WORDS": "verifier bu", "COMP_CWORD": "1"}
    done = subprocess.run([sys.executable, "-m", "verifier"], env=environment, capture_output=True, text=True)
    assert done.stdout.split() == ["budget"]
