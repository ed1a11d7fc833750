"""`python -m benchmarks [NAME ...]`, of those in RATIOS and growth: by default, all. It needs two idle processors."""

import sys

from benchmarks import commands, growth, simulation, sweep

RATIOS = {"commands": commands.rows, "searches": commands.searches, "simulation": simulation.rows, "sweep": sweep.rows}
chosen = sys.argv[1:] or [*RATIOS, "growth"]
if unknown := set(chosen) - {*RATIOS, "growth"}:
    sys.exit(f"There is no benchmark {', '.join(unknown)}.")
print("| Work | Against | Ratio | Target |\n|---|---|---|---|")
for work, against, ratio, target in (row for name in chosen if name in RATIOS for row in RATIOS[name]()):
    print(f"| {work} | {against} | {ratio:.3g} | {target} |", flush=True)
if "growth" in chosen:
    print("\n| check of | Verdict | Seconds | MB |\n|---|---|---|---|")
    for name, verdict, seconds, megabytes in growth.rows():
        print(f"| {name} | {verdict} | {seconds:.1f} | {megabytes:.0f} |", flush=True)
    print("\n| simulate | Seconds | MB allocated |\n|---|---|---|")
    for name, seconds, megabytes in simulation.growth():
        print(f"| {name} | {seconds:.2f} | {megabytes:.0f} |", flush=True)
