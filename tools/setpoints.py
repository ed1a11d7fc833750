"""Prints the table of docs/setpoints.md: the quickest certified move of each published problem, beside its floor."""

import time
from pathlib import Path

from verifier import Design, check
from verifier.methods.guard.moves.rest import Target, target
from verifier.methods.guard.moves.settling import settle_time
from verifier.methods.guard.search import loop_of
from verifier.rational import floats

DESIGNS = Path(__file__).resolve().parent.parent / "tests" / "designs"


def by_hand(specification: Path) -> float:
    stated = Design.load(specification)._problem
    tuned, goal = Design.load(DESIGNS / "hardware" / specification.name)._problem, target(stated)
    C = floats(stated.hardware.move.C) * [float(scale) for scale in tuned.state_scale]
    return settle_time(loop_of(tuned), Target(C, goal.setpoint, goal.band, goal.moves))


print("| Problem | Floor | Certified | In floors | By hand | What binds | Seconds to find |")
print("|---|---|---|---|---|---|---|")
for file in sorted((DESIGNS / "specifications").glob("*.toml")):
    start = time.perf_counter()
    result = check(file)
    assert result.verdict == "certified", result.summary
    found, floor, seconds = result.reference["settle_time"], result.reference["floor"], time.perf_counter() - start
    figures = f"{floor:.3g} | {found:.3g} | {found / floor:.2f} | {by_hand(file):.3g}"
    print(f"| {file.stem} | {figures} | {result.reference['binding']} | {seconds:.0f} |", flush=True)
