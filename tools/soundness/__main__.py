"""Run a campaign. Exits with 1 on a false certificate or any other fault; with --wrong, if no false one is found."""

import argparse
import json
import sys
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

from tools.soundness.faults import FAULTS
from tools.soundness.tally import false_certificates, tally
from tools.soundness.trial import Record, Settings, run_trial


def _earlier(journal: Path) -> dict[int, Record]:
    """A last line that was cut short is dropped."""
    text = journal.read_text() if journal.exists() else ""
    whole = text[: text.rfind("\n") + 1]
    if whole != text:
        journal.write_text(whole)
    return {record["index"]: record for record in map(json.loads, whole.splitlines())}


def _trials(settings: Settings, indices: list[int], jobs: int) -> Iterator[Record]:
    if jobs == 1:
        yield from map(partial(run_trial, settings), indices)
        return
    with ProcessPoolExecutor(jobs) as pool:
        yield from pool.map(partial(run_trial, settings), indices)


def main(arguments: list[str] | None = None) -> int:
    parser = argparse.ArgumentParser(prog="python -m tools.soundness", description=__doc__)
    parser.add_argument("--designs", type=int, default=1000)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--jobs", type=int, default=1)
    parser.add_argument("--wrong", choices=FAULTS, help="make this margin wrong on purpose")
    parser.add_argument("--in-full-every", type=int, default=1, metavar="N", help="run check on one design in N")
    parser.add_argument("--time-limit", type=float, default=Settings.time_limit, help="seconds for each command")
    parser.add_argument("--witness-limit", type=float, default=Settings.witness_limit, help="seconds for each search")
    parser.add_argument("--hang", type=float, default=Settings.hang, help="processor seconds at which a step is ended")
    parser.add_argument("--folder", type=Path, default=Path("build/soundness"), help="for the results")
    parser.add_argument("--resume", action="store_true", help="keep the results that this seed already has")
    options = parser.parse_args(arguments)
    if min(options.designs, options.jobs, options.in_full_every) < 1 or options.seed < 0:
        parser.error("--designs, --jobs and --in-full-every must be positive, and --seed not negative")

    folder = options.folder / f"wrong-{options.wrong}" if options.wrong else options.folder
    folder.mkdir(parents=True, exist_ok=True)
    effort = options.time_limit, options.in_full_every, options.hang, options.witness_limit
    settings = Settings(options.seed, folder, options.wrong, *effort)
    journal = folder / f"seed-{options.seed}.jsonl"
    done = _earlier(journal) if options.resume else {}
    with journal.open("a" if options.resume else "w") as lines:
        for record in _trials(settings, [i for i in range(options.designs) if i not in done], options.jobs):
            print(json.dumps(record), file=lines, flush=True)
            done[record["index"]] = record
            if len(done) % 50 == 0:
                print(f"{len(done)} of {options.designs}", file=sys.stderr)
    records = [done[index] for index in range(options.designs)]
    print(tally(records))
    if options.wrong:
        return int(not false_certificates(records))
    return int(bool(false_certificates(records)) or any(record["troubles"] for record in records))


if __name__ == "__main__":
    sys.exit(main())
