"""A command ends rightly when its work cannot: in compiled code that never returns, by an abort, or on a full disk."""

import json
import os
import select
import signal
import subprocess
import sys
import time

import pytest
from designed import DESIGNS, ROOT

import verifier
from verifier.cli import status
from verifier.cli.run import run
from verifier.interrupt import OutOfTime

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="Uses fork, /dev/full and a pseudo-terminal.")
SCALAR = DESIGNS / "scalar-by-hand.toml"

# The command, with one of its functions replaced once it is running. `deaf` holds the interpreter and heeds no signal.
PROGRAM = """
import ctypes, os, resource, sys
from importlib import import_module
from verifier.cli import main, outputs

def deaf():
    while True:
        ctypes.PyDLL(None).system(b"exec >&- 2>&-; trap '' INT; while kill -0 %d; do sleep 0.1; done" % os.getpid())

def abort():
    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    os.abort()

def late():
    outputs.supervisor.kill_at(1e-9)
    deaf()

module, name, fault = sys.argv[1:4]
del sys.argv[1:4]
work, real = outputs.Outputs.work, None

def faulty(*args, **options):
    print("reached", os.getpid(), file=sys.stderr, flush=True)
    return globals()[fault]() if fault != "none" else real(*args, **options)

def patched(*args):
    global real
    real = getattr(import_module(module), name)
    setattr(import_module(module), name, faulty)
    return work(*args)

outputs.Outputs.work = patched
main()
"""


def start(function, fault, *args):
    return subprocess.Popen(
        [sys.executable, "-c", PROGRAM, *f"verifier.{function}".rsplit(".", 1), fault, *map(str, args), "--json"],
        cwd=ROOT,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),  # a shell's background job inherits SIG_IGN
    )


def ended(process):
    out, _ = process.communicate(timeout=120)
    result = json.loads(out)
    return process.returncode, result, [finding["code"] for finding in result["findings"]]


@pytest.mark.parametrize(
    ("function", "fault", "design"),
    [
        ("commands.budget.load", "deaf", SCALAR),
        ("search.solver_process.solve_apart", "none", ROOT / "tests/commands/slow/34-states.json"),
    ],
)
def test_ctrl_c_ends_a_command_whatever_it_is_doing(function, fault, design):
    process = start(function, fault, "budget", design)
    assert process.stderr.readline().startswith(b"reached")
    process.send_signal(signal.SIGINT)
    code, _, findings = ended(process)
    assert (code, findings) == (130, ["interrupted"])


def test_the_work_does_not_outlive_a_command_that_is_killed():
    with start("commands.budget.load", "deaf", "budget", SCALAR) as process:
        assert process.stderr.readline().startswith(b"reached")
        process.kill()
        assert process.communicate(timeout=120)[0] == b""  # the pipes close only when all that hold them have ended


def test_the_time_limit_ends_compiled_code():
    code, result, findings = ended(start("commands.check.prepare", "deaf", "check", SCALAR, "--time-limit", 0.01))
    assert (code, result["verdict"], findings) == (3, "undecided", ["time-limit"])


@pytest.mark.parametrize(("fault", "finding"), [("abort", "solver-lost"), ("late", "time-limit")])
def test_the_answer_so_far_is_printed_and_written_when_the_work_is_lost(fault, finding, tmp_path):
    files = "--certificate", tmp_path / "c.json", "--out", tmp_path / "o.toml", "--report", tmp_path / "r.html"
    code, result, findings = ended(start("search.floor.floor_share", fault, "budget", SCALAR, *files))
    assert (code, result["certified"], result["floor"]) == (0, True, None)
    assert {"solver-lost", "time-limit"} & set(findings) == {finding} and "not-written" in findings
    assert verifier.recheck(tmp_path / "c.json").verdict == verifier.check(tmp_path / "o.toml").verdict == "certified"


def test_an_abort_before_any_answer_is_no_verdict():
    code, result, _ = ended(start("commands.check.prepare", "abort", "check", SCALAR))
    assert code == 70 and "verdict" not in result


@pytest.mark.parametrize("args", [("check", "missing.toml", "--json"), ("--help",)])
def test_a_full_disk_is_an_error_and_no_verdict(args):
    with open("/dev/full", "w") as full:
        done = subprocess.run([sys.executable, "-m", "verifier", *args], stdout=full, stderr=subprocess.PIPE, text=True)
    assert done.returncode == 2
    assert done.stderr == "error: The result cannot be written to standard output: No space left on device.\n"


def test_a_report_with_no_time_left_is_short_and_holds_the_certificate(tmp_path, monkeypatch, capsys):
    def ring(result):
        raise OutOfTime

    monkeypatch.setattr("verifier.report.write.build", ring)
    assert run(["check", str(SCALAR), "--report", str(tmp_path / "r.html")]) == 0
    assert "only for a short report" in capsys.readouterr().out
    assert "certificate.json" in (tmp_path / "r.html").read_text()


@pytest.mark.parametrize("terminal", ["xterm", "dumb"])
def test_a_terminal_is_told_what_a_long_command_is_doing(terminal, monkeypatch):
    screen, line = os.openpty()
    monkeypatch.setenv("TERM", terminal)
    monkeypatch.setattr(status, "_QUIET", 0.01)
    seen, end = b"", time.monotonic() + 60
    with open(line, "w") as stream, open(screen, "rb", buffering=0) as reader:
        monkeypatch.setattr(sys, "stderr", stream)
        with status.Status("Starting") as shown:
            shown.doing("Moving [red]pitch\x07")
            shown.share(0.5)
            while b"50 %" not in seen and time.monotonic() < end:
                seen += reader.read(4096) if select.select([reader], [], [], 1)[0] else b""
    assert b"Moving [red]pitch\\x07, 50 %" in seen


def test_a_pipe_is_told_nothing(monkeypatch, capsys):
    monkeypatch.setattr(status, "_QUIET", 0)
    assert run(["check", str(SCALAR)]) == 0
    assert capsys.readouterr().err == ""
