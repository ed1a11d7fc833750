"""The entry point: every way that a run can end, and its exit code."""

import gc
import os
import sys
import traceback
from collections.abc import Callable, Sequence
from functools import partial

import typer

from verifier.cli import supervisor, sweep, timetable  # noqa: F401  (sweep adds its command to the app)
from verifier.cli.app import app
from verifier.cli.output import (
    INTERNAL,
    INTERRUPTED,
    INVALID,
    PIPE_CLOSED,
    UNDECIDED,
    OutputLost,
    fail,
    show_prepared,
)
from verifier.errors import Finding, InvalidDesign, TimeRanOut, VerifierError
from verifier.files import write_whole

_INTERRUPTION = Finding("interrupted", "error", "Interrupted. No file was left half written.")
_LATE = Finding("time-limit", "error", str(TimeRanOut()), remedy="Try a longer one.")


def run(args: Sequence[str]) -> int:
    return _printing(partial(_run, args))


def _command(args: Sequence[str]) -> str:
    return next((arg for arg in args if not arg.startswith("-")), "")


def _printing(command: Callable[[], int]) -> int:
    """A fault of standard output must not be read as a verdict."""
    try:
        code = command()
        _flush()
        return code
    except (BrokenPipeError, SystemExit) as stop:
        if not isinstance(stop.__context__ if isinstance(stop, SystemExit) else stop, BrokenPipeError):
            raise  # else Typer has turned a closed pipe into exit code 1, which here means "refuted"
        code = PIPE_CLOSED
    except OutputLost as lost:
        message = f"The result cannot be written to standard output: {lost}."
        code = fail([Finding("not-written", "error", message)], "", False, INVALID)
    os.dup2(os.open(os.devnull, os.O_WRONLY), 1)  # or Python's own last flush complains
    return code


def _flush() -> None:
    try:
        sys.stdout.flush()
    except BrokenPipeError:
        raise
    except OSError as error:
        raise OutputLost(error.strerror) from None


def _run(args: Sequence[str]) -> int:
    as_json = "--json" in args
    try:
        code = typer.main.get_command(app).main(list(args), "verifier", standalone_mode=False)
        if code == INTERRUPTED:
            raise KeyboardInterrupt
        return int(code or 0)
    except InvalidDesign as error:
        return fail(error.findings, error.name, as_json, INVALID, verdict="invalid")
    except TimeRanOut:
        return fail([_LATE], "", as_json, UNDECIDED, verdict="undecided")
    except VerifierError as error:
        return fail([Finding("error", "error", str(error))], "", as_json, INVALID)
    except (KeyboardInterrupt, typer.Abort):
        return fail([_INTERRUPTION], "", as_json, INTERRUPTED)
    except (BrokenPipeError, OutputLost):
        raise
    except MemoryError:
        return fail([Finding("memory", "error", "There is not enough memory for this design.")], "", as_json, INTERNAL)
    except Exception as error:
        if isinstance(error, OSError) and {"-h", "--help", "--version"} & set(args):  # these do nothing but print
            raise OutputLost(error.strerror) from None
        return _fault(error, _command(args), as_json)


def _fault(error: Exception, command: str, as_json: bool) -> int:
    if hasattr(error, "format_message"):  # the parser's own, whose class is not public in every release of Typer
        known = command in typer.main.get_group(app).commands
        remedy = f"See: verifier {command + ' ' if known else ''}--help"
        return fail([Finding("usage", "error", error.format_message(), remedy=remedy)], "", as_json, INVALID)
    if os.environ.get("VERIFIER_DEBUG"):
        traceback.print_exc()
    message = f"An internal fault, and no verdict: {type(error).__name__}: {error}."
    remedy = "Please report it, with the design. VERIFIER_DEBUG=1 shows where it arose."
    return fail([Finding("internal", "error", message, remedy=remedy)], "", as_json, INTERNAL)


def _ending(as_json: bool, cause: supervisor.Cause, how: str, answer: supervisor.Answer | None) -> int:
    """What the supervisor says for a command that it has killed, or that has died."""
    if cause == "interrupted":
        return fail([_INTERRUPTION], "", as_json, INTERRUPTED)
    died = f"The work ended {how}. As a rule that means too little memory."
    if cause == "died" and (answer is None or answer["code"] != 0):
        return fail([Finding("internal", "error", f"{died} There is no verdict.")], "", as_json, INTERNAL)
    if answer is None:
        return fail([_LATE], "", as_json, UNDECIDED, verdict="undecided")
    notes = [_last_write(path, text) for path, text in answer["files"]]
    if cause == "died":
        answer["shown"]["findings"] = [f for f in answer["shown"]["findings"] if f["code"] != "time-limit"]
        notes.insert(0, Finding("solver-lost", "warning", f"{died} This is the result so far."))
    show_prepared(answer["shown"], notes)
    return INVALID if any(note.severity == "error" for note in notes) else answer["code"]


def _last_write(path: str, text: str | None) -> Finding:
    if text is None:
        stale = ", and the file that is there is from an earlier run" * os.path.isfile(path)
        return Finding("not-written", "warning", f"The work was cut short, so {path} was not written{stale}.")
    try:
        write_whole(path, text)
    except VerifierError as error:
        return Finding("not-written", "error", str(error))
    return Finding("written", "note", f"Wrote {path}.")


def main() -> None:
    # Matrices here are small, so more threads cost more than they save, and one thread gives the same sums everywhere.
    for variable in ("OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
        os.environ.setdefault(variable, "1")
    for name in ("stdout", "stderr"):
        if getattr(sys, name) is None:  # it was closed by whoever started the command
            setattr(sys, name, open(os.devnull, "w"))  # noqa: SIM115
        if hasattr(stream := getattr(sys, name), "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    gc.set_threshold(100_000)  # imports make many objects and no garbage, and searching them takes a fifth of the time
    timetable.count_from_the_start()
    args = sys.argv[1:] or ["--help"]
    if _command(args) in ("", "sweep"):  # a sweep's work is in other processes already
        code = run(args)
    else:
        code = supervisor.supervised(
            partial(run, args), lambda *ended: _printing(partial(_ending, "--json" in args, *ended))
        )
    gc.freeze()  # nor need they be searched on the way out
    sys.exit(code)
