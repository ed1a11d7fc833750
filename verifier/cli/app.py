"""The commands. Each imports its work only when it runs."""

from pathlib import Path
from typing import Annotated, Any

import typer

import verifier
from verifier import progress
from verifier.cli import options as o
from verifier.cli.output import EXITS, UNDECIDED, show
from verifier.cli.outputs import Outputs
from verifier.errors import VerifierError

app = typer.Typer(
    rich_markup_mode=None, pretty_exceptions_enable=False, context_settings={"help_option_names": ["-h", "--help"]}
)


def command(example: str) -> Any:
    return app.command(epilog=f"\b\nExample:\n  verifier {example}")


def _version(asked: bool) -> None:
    if asked:
        print(f"verifier {verifier.__version__}")
        raise typer.Exit


@app.callback(epilog="\b\nTo start:\n  verifier init design.toml\n  verifier check design.toml --report design.html")
def _main(
    version: Annotated[
        bool, typer.Option("--version", callback=_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """Verify model reference adaptive control under time-varying state and input constraints.

    Exit codes: 0 certified, 1 refuted, 2 invalid, 3 undecided, 70 an internal fault.
    """


@command("check design.toml --certificate proof.json --report design.html")
def check(
    file: o.File,
    certificate: o.CertificateFile = None,
    witness: Annotated[
        Path | None, o.path_option("--witness", "Write a witness as a design that simulate replays.")
    ] = None,
    out: o.Out = None,
    condition: o.Condition = None,
    time_limit: o.TimeLimit = None,
    report: o.Reports = None,
    templates: o.Templates = None,
    as_json: o.Json = False,
) -> int:
    """Certify a design, or refute it with a witness."""
    outputs = Outputs(file, as_json, report, templates, out, (witness,), certificate, time_limit)
    result = outputs.work(
        "Checking",
        lambda limit: verifier.check(file, condition=o.word(condition), time_limit=limit),
        lambda result: EXITS[result.verdict],
    )
    design, found = result.design, result.witness
    outputs.save(witness, design.replace(found.changes).save if witness and design and found else None, "witness")
    outputs.save(certificate, result.certificate.save if result.certificate else None, "certificate")
    outputs.save(out, design.save if design and result.certificate else None, "certified design")
    return outputs.finish(result, EXITS[result.verdict])


@command("recheck proof.json")
def recheck(
    file: Annotated[Path, typer.Argument(help="A certificate.", metavar="FILE", readable=False)],
    time_limit: o.TimeLimit = None,
    report: o.Reports = None,
    templates: o.Templates = None,
    as_json: o.Json = False,
) -> int:
    """Prove a certificate again, with no solver."""
    outputs = Outputs(file, as_json, report, templates, time_limit=time_limit)
    result = outputs.work("Proving the certificate", lambda limit: verifier.recheck(file, time_limit=limit), _reproved)
    return outputs.finish(result, _reproved(result))


def _reproved(result: Any) -> int:
    if result.verdict == "certified":
        return 0
    return UNDECIDED if any(finding.code == "time-limit" for finding in result.findings) else 1


@command("derive design.toml --latex")
def derive(
    file: o.File,
    latex: Annotated[bool, typer.Option("--latex", help="Print LaTeX, not plain text.")] = False,
    time_limit: o.TimeLimit = None,
    report: o.Reports = None,
    templates: o.Templates = None,
    as_json: o.Json = False,
) -> int:
    """Derive the conditions and their coefficients."""
    outputs = Outputs(file, as_json, report, templates, time_limit=time_limit)
    result = outputs.work("Deriving", lambda limit: verifier.derive(file, time_limit=limit), lambda result: 0)
    return outputs.finish(result, 0, result.latex if latex else result.summary)


@command("simulate design.toml --trials 1000 --seed 1 --window 5 20")
def simulate(
    file: o.File,
    trials: Annotated[int | None, typer.Option(metavar="N", help="Repeat with fresh noise, for P_avg.")] = None,
    seed: Annotated[int, typer.Option(metavar="S", help="Of the noise.")] = 0,
    window: Annotated[
        tuple[float, float] | None, typer.Option(metavar="A B", help="The times over which P_avg is taken.")
    ] = None,
    classical: Annotated[bool, typer.Option("--classical", help="Run classical MRAC beside it.")] = False,
    csv: Annotated[Path | None, o.path_option("--csv", "Write the trajectory.")] = None,
    time_limit: o.TimeLimit = None,
    report: o.Reports = None,
    templates: o.Templates = None,
    as_json: o.Json = False,
) -> int:
    """Run the closed loop of a design or a certificate."""
    outputs = Outputs(file, as_json, report, templates, others=(csv,), time_limit=time_limit)
    options: dict[str, Any] = {"trials": trials, "seed": seed, "window": window, "classical": classical}
    result = outputs.work(
        "Simulating",
        lambda limit: verifier.simulate(file, progress=progress.share, time_limit=limit, **options),
        lambda result: int(not result.held),
    )
    outputs.save(csv, result.trajectory.to_csv if result.trajectory.t.size else None, "trajectory")
    return outputs.finish(result, int(not result.held))


def _found(result: Any) -> int:
    return 0 if result.found else UNDECIDED


def _search(name: str, outputs: Outputs, **options: Any) -> int:
    result = outputs.work(
        "Searching", lambda limit: getattr(verifier, name)(outputs.file, time_limit=limit, **options), _found
    )
    outputs.save(outputs.certificate, result.certificate.save if result.certificate else None, "certificate")
    outputs.save(outputs.out, result.design.save if result.found else None, "answer")
    return outputs.finish(result, _found(result))


def _by_shape(name: str) -> Any:
    def search(
        file: o.File,
        shape: o.Shape = o.ShapeName.constant,
        out: o.Out = None,
        certificate: o.CertificateFile = None,
        condition: o.Condition = None,
        time_limit: o.TimeLimit = None,
        report: o.Reports = None,
        templates: o.Templates = None,
        as_json: o.Json = False,
    ) -> int:
        outputs = Outputs(file, as_json, report, templates, out, (), certificate, time_limit)
        return _search(name, outputs, shape=o.word(shape), condition=o.word(condition))

    search.__name__ = name
    search.__doc__ = "Find the least actuator limits." if name == "budget" else "Find the least bounds on the error."
    return search


command("budget design.toml --shape ppf --out least.toml")(_by_shape("budget"))
command("tighten design.toml --shape exponential --out tight.toml")(_by_shape("tighten"))


@command("relax design.toml --weights error=1,input=4 --out relaxed.toml")
def relax(
    file: o.File,
    weights: o.Weights = None,
    out: o.Out = None,
    certificate: o.CertificateFile = None,
    condition: o.Condition = None,
    time_limit: o.TimeLimit = None,
    report: o.Reports = None,
    templates: o.Templates = None,
    as_json: o.Json = False,
) -> int:
    """Find the cheapest change to the limits that is certified."""
    outputs = Outputs(file, as_json, report, templates, out, (), certificate, time_limit)
    return _search("relax", outputs, weights=o.parse_weights(weights), condition=o.word(condition))


@command("optimize design.toml --front 8 --report front.html")
def optimize(
    file: o.File,
    weights: o.Weights = None,
    front: Annotated[int, typer.Option(metavar="N", help="Also find up to N pairs on the trade-off curve.")] = 0,
    out: o.Out = None,
    certificate: o.CertificateFile = None,
    condition: o.Condition = None,
    time_limit: o.TimeLimit = None,
    report: o.Reports = None,
    templates: o.Templates = None,
    as_json: o.Json = False,
) -> int:
    """Trade the error, or the settling time, against the actuators."""
    outputs = Outputs(file, as_json, report, templates, out, (), certificate, time_limit)
    return _search("optimize", outputs, weights=o.parse_weights(weights), front=front, condition=o.word(condition))


@command("margin design.toml --of period --of delay --report margins.html")
def margin(
    file: o.File,
    of: Annotated[
        list[o.MarginName] | None,
        typer.Option(case_sensitive=False, help="What to vary. Repeatable; by default, all that apply."),
    ] = None,
    out: Annotated[Path | None, o.path_option("--out", "With one --of, write the design at that margin.")] = None,
    certificate: Annotated[Path | None, o.path_option("--certificate", "With one --of, write its proof.")] = None,
    time_limit: o.TimeLimit = None,
    report: o.Reports = None,
    templates: o.Templates = None,
    as_json: o.Json = False,
) -> int:
    """Find how far the design can be pushed, and still be certified."""
    names = list(dict.fromkeys(map(o.word, of or ())))
    if (out or certificate) and len(names) != 1:
        raise VerifierError("Each margin has its own design and proof, so --out and --certificate need one --of.")
    outputs = Outputs(file, as_json, report, templates, out, (), certificate, time_limit)
    result = outputs.work("Searching", lambda limit: verifier.margin(file, of=names or None, time_limit=limit), _found)
    outputs.save(
        certificate, result.certificates[names[0]].save if certificate and result.found else None, "certificate"
    )
    outputs.save(out, result.designs[names[0]].save if out and result.found else None, "certified design")
    return outputs.finish(result, _found(result))


@command("export proof.json --to firmware --name pitch --float32")
def export(
    file: Annotated[Path, typer.Argument(help="A certificate, or a guarded design.", metavar="FILE", readable=False)],
    to: Annotated[Path, typer.Option("--to", metavar="FOLDER", help="It is made if need be.", readable=False)],
    name: Annotated[
        str, typer.Option("--name", metavar="NAME", help="Of the files, and the start of every symbol.")
    ] = "controller",
    float32: Annotated[bool, typer.Option("--float32", help="Compute in float, not double.")] = False,
    time_limit: o.TimeLimit = None,
    as_json: o.Json = False,
) -> int:
    """Prove a guarded controller, and write it as C."""
    outputs = Outputs(file, as_json, time_limit=time_limit)
    result = outputs.work(
        "Proving",
        lambda limit: verifier.export(file, to, name=name, float32=float32, time_limit=limit),
        lambda result: EXITS[result.verdict],
    )
    return outputs.finish(result, EXITS[result.verdict])


@command("init design.toml --plant plant.mat --poles=-1,-2+1j,-2-1j")
def init(
    file: Annotated[
        Path | None,
        typer.Argument(
            help="The file to write; by default design.toml, or NAME.toml.", metavar="[FILE]", readable=False
        ),
    ] = None,
    example: Annotated[str | None, typer.Option(metavar="NAME", help="Copy one of the examples.")] = None,
    plant: Annotated[Path | None, o.path_option("--plant", "Propose a design for the A and B in this file.")] = None,
    poles: Annotated[
        str | None, typer.Option(metavar="P,P,...", help="Of the reference model; by default, LQR's.")
    ] = None,
    specification: Annotated[
        bool, typer.Option("--specification", help="With --plant: leave limits and a setpoint to be filled in.")
    ] = False,
    force: Annotated[bool, typer.Option("--force", help="Overwrite the file if it exists.")] = False,
    as_json: o.Json = False,
) -> int:
    """Write a commented design file to start from."""
    try:
        places = (
            None
            if poles is None
            else [complex(p.replace(" ", "").replace("−", "-").replace("i", "j")) for p in poles.split(",")]
        )
    except ValueError:
        raise VerifierError(f"--poles is a list such as -1,-2+1j,-2-1j, and {poles!r} is not.") from None
    default = Path(Path(example).name.removesuffix(".toml") + ".toml" if example else "design.toml")
    written = verifier.init(
        file or default, example=example, plant=plant, poles=places, force=force, specification=specification
    )
    show(written, as_json)
    return 0
