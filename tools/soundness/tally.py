"""The counts of a campaign, as text."""

from collections import Counter
from collections.abc import Iterable, Sequence
from statistics import median

from tools.soundness.steps import Record


def false_certificates(records: Iterable[Record]) -> list[Record]:
    return [entry for record in records for entry in record["certificates"] if entry["broken"]]


def counted(items: Iterable[object]) -> str:
    return ", ".join(f"{item} {count}" for item, count in Counter(items).most_common()) or "none"


def _cause(record: Record) -> str:
    return record["cause"] + " (repaired condition only)" * (record["kinds"]["condition"] == "repaired")


def tally(records: Sequence[Record]) -> str:
    entries = [entry for record in records for entry in record["certificates"]]
    lines = [
        f"Designs: {len(records)}, in {sum(sum(r['seconds'].values()) for r in records):.0f} s of processor time",
        f"Verdicts as drawn: {counted(r['verdict'] for r in records if 'verdict' in r)}",
        *(
            f"  {verdict}, by cause: {counted(_cause(r) for r in records if r.get('verdict') == verdict)}"
            for verdict in ("undecided", "invalid")
        ),
        f"Searches with no answer: {counted(command for r in records for command in r['unanswered'])}",
        f"Answers checked as written: {sum(r['written'] for r in records)}",
        f"Certificates attacked: {len(entries)} ({counted(entry['from'] for entry in entries)})",
        f"  by condition: {counted(entry['condition'] for entry in entries)}",
        f"  samples of the rate: {sum(entry['samples'] for entry in entries)}",
        f"  witness searches: {counted(entry['witness_search'] for entry in entries if 'witness_search' in entry)}",
    ]
    if thin := [e["margins"]["rate"] for e in entries if e["from"] != "check" and e["condition"] == "sharp"]:
        lines.append(f"  relative margin of h' in sharp answers: least {min(thin):.2g}, median {median(thin):.2g}")
    return "\n".join([*lines, *ending(records)])


def ending(records: Sequence[Record]) -> list[str]:
    """All that went wrong, with the file of each."""
    troubles = [trouble for record in records for trouble in record["troubles"]]
    false = false_certificates(records)
    lines = [f"False certificates: {len(false)}"]
    lines += [f"  {entry['file']}: {', '.join(entry['broken'])}" for entry in false]
    lines.append(f"Other faults: {counted(trouble['kind'] for trouble in troubles)}")
    lines += [f"  {t['file']}: {t['kind']}: {t['detail'].strip().splitlines()[-1]}" for t in troubles]
    return lines
