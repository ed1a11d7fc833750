"""The command `sweep`."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

import verifier
from verifier import progress
from verifier.cli import options as o
from verifier.cli.app import command
from verifier.cli.outputs import Outputs
from verifier.errors import Finding


class CommandName(StrEnum):
    check = "check"
    budget = "budget"


@command("sweep design.toml --vary constraints.input=0.5:4:15 --csv grid.csv")
def sweep(
    file: o.File,
    vary: Annotated[
        list[str], typer.Option(metavar="KEY=LOW:HIGH:N", help="N evenly spaced values of a dotted key. Repeatable.")
    ],
    run: Annotated[
        CommandName, typer.Option("--command", case_sensitive=False, help="What to run at each point.")
    ] = CommandName.check,
    shape: o.Shape = o.ShapeName.constant,
    condition: o.Condition = None,
    jobs: Annotated[
        int | None, typer.Option(metavar="N", help="Points at a time; by default, one for each processor.")
    ] = None,
    scheduler: Annotated[str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask cluster.")] = None,
    csv: Annotated[Path | None, o.path_option("--csv", "Write rows as they finish, and resume from them.")] = None,
    no_witness: Annotated[bool, typer.Option("--no-witness", help="Simulate nothing, so refute nothing.")] = False,
    time_limit: Annotated[float | None, typer.Option(metavar="SECONDS", help="For each point.")] = None,
    report: o.Reports = None,
    templates: o.Templates = None,
    as_json: o.Json = False,
) -> int:
    """Run check or budget over a grid of values."""
    from verifier.sweeping.grid import parse_ranges

    ranges = parse_ranges(vary)
    outputs = Outputs(file, as_json, report, templates, others=(csv,))
    result = outputs.work(
        "Sweeping",
        lambda _: verifier.sweep(
            file,
            ranges,
            command=o.word(run),
            shape=o.word(shape),
            condition=o.word(condition),
            jobs=jobs,
            scheduler=scheduler,
            csv=csv,
            time_limit=time_limit,
            witness=not no_witness,
            progress=progress.share,
        ),
        lambda result: 0,
    )
    if csv is not None:
        outputs.notes.append(Finding("written", "note", f"Wrote {csv}."))
    return outputs.finish(result, 0)
