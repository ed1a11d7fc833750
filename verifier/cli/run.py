"""The entry point: every way that a run can end, and its exit code."""

import gc
import os
import sys
import traceback
from collections.abc import Sequence

import typer

from verifier.cli import sweep  # noqa: F401  (it adds its command to the app)
from verifier.cli.app import app
from verifier.cli.output import INTERNAL, INTERRUPTED, INVALID, PIPE_CLOSED, fail
from verifier.errors import Finding, InvalidDesign, VerifierError


def run(args: Sequence[str]) -> int:
    as_json = "--json" in args
    command = next((arg for arg in args if not arg.startswith("-")), "")
    try:
        code = typer.main.get_command(app).main(list(args), "verifier", standalone_mode=False)
        sys.stdout.flush()
        if code == INTERRUPTED:
            raise KeyboardInterrupt
        return int(code or 0)
    except InvalidDesign as error:
        return fail(error.findings, error.name, as_json, INVALID, verdict="invalid")
    except VerifierError as error:
        return fail([Finding("error", "error", str(error))], "", as_json, INVALID)
    except (KeyboardInterrupt, typer.Abort):
        return fail(
            [Finding("interrupted", "error", "Interrupted. No file was left half written.")], "", as_json, INTERRUPTED
        )
    except (BrokenPipeError, SystemExit) as stop:
        if not isinstance(stop.__context__ if isinstance(stop, SystemExit) else stop, BrokenPipeError):
            raise  # else Typer has turned a closed pipe into exit code 1, which here means "refuted"
        os.dup2(os.open(os.devnull, os.O_WRONLY), 1)  # or Python's own last flush complains
        return PIPE_CLOSED
    except MemoryError:
        return fail([Finding("memory", "error", "There is not enough memory for this design.")], "", as_json, INTERNAL)
    except Exception as error:
        if hasattr(error, "format_message"):  # the parser's own, whose class is not public in every release of Typer
            known = command in typer.main.get_group(app).commands
            remedy = f"See: verifier {command + ' ' if known else ''}--help"
            return fail([Finding("usage", "error", error.format_message(), remedy=remedy)], "", as_json, INVALID)
        if os.environ.get("VERIFIER_DEBUG"):
            traceback.print_exc()
        message = f"An internal fault, and no verdict: {type(error).__name__}: {error}."
        remedy = "Please report it, with the design. VERIFIER_DEBUG=1 shows where it arose."
        return fail([Finding("internal", "error", message, remedy=remedy)], "", as_json, INTERNAL)


def main() -> None:
    # Matrices here are small, so more threads cost more than they save, and one thread gives the same sums everywhere.
    for variable in ("OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
        os.environ.setdefault(variable, "1")
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    gc.set_threshold(100_000)  # imports make many objects and no garbage, and searching them takes a fifth of the time
    code = run(sys.argv[1:] or ["--help"])
    gc.freeze()  # nor need they be searched on the way out
    sys.exit(code)
