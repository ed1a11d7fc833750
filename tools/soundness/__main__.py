"""Run a campaign. Exits with 1 on a false certificate or any other fault; with --wrong, if no false one is found."""

import argparse
import json
import sys
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

from tools.soundness.faults import FAULTS
from tools.soundness.guarded import faults as guarded_faults
from tools.soundness.guarded import tally as guarded_tally
from tools.soundness.guarded import trial as guarded_trial
from tools.soundness.steps import Record, Settings
from tools.soundness.tally import false_certificates, tally
from tools.soundness.trial import run_trial

_GUARDED_LIMIT = 15.0  # seconds for each command; a search that is cut short leaves slack, so this is seldom reached


def _earlier(journal: Path) -> dict[int, Record]:
    """A last line that was cut short is dropped."""
    text = journal.read_text() if journal.exists() else ""
    whole = text[: text.rfind("\n") + 1]
    if whole != text:
        journal.write_text(whole)
    return {record["index"]: record for record in map(json.loads, whole.splitlines())}


def _trials(trial: Callable[[int], Record], indices: list[int], jobs: int) -> Iterator[Record]:
    if jobs == 1:
        yield from map(trial, indices)
        return
    with ProcessPoolExecutor(jobs) as pool:
        yield from pool.map(trial, indices)


def _options(arguments: list[str] | None) -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="python -m tools.soundness", description=__doc__)
    parser.add_argument("--guarded", action="store_true", help="draw guarded designs, not continuous ones")
    parser.add_argument("--designs", type=int, default=1000)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--jobs", type=int, default=1)
    parser.add_argument("--wrong", choices=[*FAULTS, *guarded_faults.FAULTS], help="make this wrong on purpose")
    parser.add_argument("--margins", action="store_true", help="take each guarded design to a furthest margin too")
    parser.add_argument("--in-full-every", type=int, default=1, metavar="N", help="run check on one design in N")
    parser.add_argument("--time-limit", type=float, help="seconds for each command; 5, or if guarded 15")
    parser.add_argument("--witness-limit", type=float, default=Settings.witness_limit, help="seconds for each search")
    parser.add_argument("--hang", type=float, default=Settings.hang, help="processor seconds at which a step is ended")
    parser.add_argument("--folder", type=Path, default=Path("build/soundness"), help="for the results")
    parser.add_argument("--resume", action="store_true", help="keep the results that this seed already has")
    options = parser.parse_args(arguments)
    if options.time_limit is None:
        options.time_limit = _GUARDED_LIMIT if options.guarded else Settings.time_limit
    if options.margins and not options.guarded:
        parser.error("--margins goes with --guarded")
    if min(options.designs, options.jobs, options.in_full_every) < 1 or options.seed < 0:
        parser.error("--designs, --jobs and --in-full-every must be positive, and --seed not negative")
    if options.wrong and options.guarded != (options.wrong in guarded_faults.FAULTS):
        parser.error(f"--wrong {options.wrong} goes {'without' if options.guarded else 'with'} --guarded")
    return options


def main(arguments: list[str] | None = None) -> int:
    options = _options(arguments)
    folder = options.folder / ("margins" if options.margins else "guarded") if options.guarded else options.folder
    folder = folder / f"wrong-{options.wrong}" if options.wrong else folder
    folder.mkdir(parents=True, exist_ok=True)
    effort = options.time_limit, options.in_full_every, options.hang, options.witness_limit
    settings = Settings(options.seed, folder, options.wrong, *effort, options.margins)
    trial = partial(guarded_trial.run_trial if options.guarded else run_trial, settings)
    indices = guarded_trial.indices(settings, options.designs) if options.guarded else range(options.designs)
    journal = folder / f"seed-{options.seed}.jsonl"
    done = _earlier(journal) if options.resume else {}
    with journal.open("a" if options.resume else "w") as lines:
        for record in _trials(trial, [i for i in indices if i not in done], options.jobs):
            print(json.dumps(record), file=lines, flush=True)
            done[record["index"]] = record
            if len(done) % 50 == 0:
                print(f"{len(done)} of {options.designs}", file=sys.stderr)
    records = [done[index] for index in indices]
    print((guarded_tally.tally if options.guarded else tally)(records))
    if options.wrong:
        return int(not false_certificates(records))
    return int(bool(false_certificates(records)) or any(record["troubles"] for record in records))


if __name__ == "__main__":
    sys.exit(main())
