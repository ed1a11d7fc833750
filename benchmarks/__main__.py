"""`python -m benchmarks [NAME ...]`, of those in RATIOS and growth: by default, all. It needs two idle processors."""

import sys
from itertools import chain

from benchmarks import commands, export, first_report, growth, guard, rounding, simulation, sweep

RATIOS = {
    "commands": commands.rows,
    "first-report": first_report.rows,
    "guard": guard.rows,
    "searches": commands.searches,
    "simulation": simulation.rows,
    "sweep": sweep.rows,
    "export": export.rows,
}
chosen = sys.argv[1:] or [*RATIOS, "growth"]
if unknown := set(chosen) - {*RATIOS, "growth"}:
    sys.exit(f"There is no benchmark {', '.join(unknown)}.")
print("| Work | Against | Ratio | Target |\n|---|---|---|---|")
for work, against, ratio, target in (row for name in chosen if name in RATIOS for row in RATIOS[name]()):
    print(f"| {work} | {against} | {ratio:.3g} | {target} |", flush=True)
if "growth" in chosen:
    print("\n| check of | Verdict | Seconds | MB |\n|---|---|---|---|")
    for name, verdict, seconds, megabytes in chain(growth.rows(), guard.growth()):
        print(f"| {name} | {verdict} | {seconds:.1f} | {megabytes:.0f} |", flush=True)
    print("\n| simulate | Seconds | MB allocated |\n|---|---|---|")
    for name, seconds, megabytes in simulation.growth():
        print(f"| {name} | {seconds:.2f} | {megabytes:.0f} |", flush=True)
if "export" in chosen:
    print("\n| Exported for a Cortex-M4, in bytes | Code and constants | An instance | Stack |\n|---|---|---|---|")
    for name, code, instance, stack in export.sizes():
        print(f"| {name} | {code} | {instance} | {stack} |", flush=True)
    kinds = [f"{precision}, {run}" for precision in ("double", "single") for run in ("adaptive", "pushed")]
    print(f"\n| Rounding of u; of x | {' | '.join(kinds)} | Estimate |\n|---|---|---|---|---|---|")
    for name, found, estimate in rounding.rows():
        print(f"| {name} | {' | '.join(f'{u:.0e}; {x:.0e}' for u, x in found)} | {estimate:.0e} |", flush=True)
