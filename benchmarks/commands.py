"""Whole commands, against importing CVXPY and SymPy, and against one plain solve."""

import os
import sys
import tempfile
from pathlib import Path

from benchmarks.process import VERIFIER, measure

DESIGNS = Path(__file__).resolve().parent.parent / "tests" / "designs"
EXAMPLES = DESIGNS.parent.parent / "examples"
IMPORTS = "import cvxpy, sympy"


def cpu(*command: object) -> float:
    """Seconds on a processor, which others' work on the machine changes less than those on the clock."""
    before = os.times()
    measure(*command)
    after = os.times()
    return after.children_user + after.children_system - before.children_user - before.children_system


def searches(repeats: int = 2) -> list[tuple[str, str, float, str]]:
    """The two slowest searches, each with P free and a form to find, against one `check`."""
    design = EXAMPLES / "derating.toml"
    work = {"optimize": ("optimize", design), "tighten --shape ppf": ("tighten", design, "--shape", "ppf")}
    commands = [("check", EXAMPLES / "certification.toml"), *work.values()]
    rounds = ([cpu(*VERIFIER, *command) for command in commands] for _ in range(repeats))
    base, *best = map(min, zip(*rounds, strict=True))
    against = f"check of the certification example ({base:.1f} s of CPU)"
    return [
        (f"{name} of the derating example", against, seconds / base, "5 times as long")
        for name, seconds in zip(work, best, strict=True)
    ]


def rows(repeats: int = 3) -> list[tuple[str, str, float, str]]:
    """Work, against, the ratio of their times, target. Rounds alternate, and the least time of each counts."""
    with tempfile.TemporaryDirectory() as folder:
        design, proof = DESIGNS / "bicycle-uncertain.toml", Path(folder) / "proof.json"
        measure(*VERIFIER, "check", design, "--certificate", proof)
        work = {
            "--help": ((*VERIFIER, "--help"), "0.3"),
            "--version": ((*VERIFIER, "--version"), "0.3"),
            "init --example": ((*VERIFIER, "init", Path(folder) / "d.toml", "--example", "budget", "--force"), "0.3"),
            "recheck of bicycle-uncertain": ((*VERIFIER, "recheck", proof), "1"),
            "check of bicycle-uncertain": ((*VERIFIER, "check", design), "2.5"),
        }
        commands = [(sys.executable, "-c", IMPORTS), *(command for command, _ in work.values())]
        base, *best = map(min, zip(*([measure(*command) for command in commands] for _ in range(repeats)), strict=True))
    found = [
        (f"{name} ({megabytes:.0f} MB)", f"{IMPORTS} ({base[0]:.2f} s)", seconds / base[0], f"{target} times as long")
        for (name, (_, target)), (seconds, megabytes, _) in zip(work.items(), best, strict=True)
    ]
    engine = DESIGNS / "plants" / "j100-jet-engine.toml"
    plain = float(measure(sys.executable, "-m", "benchmarks.plain_solve", engine)[2])
    seconds, megabytes, _ = measure(*VERIFIER, "budget", engine)
    against = f"one plain solve ({plain:.1f} s)"
    return [
        *found,
        (f"budget of the 30-state engine ({megabytes:.0f} MB)", against, seconds / plain, "2 times as long"),
    ]
