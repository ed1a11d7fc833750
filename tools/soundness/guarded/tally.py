"""The counts of a campaign against guarded designs, as text."""

from collections.abc import Sequence
from statistics import median

from tools.soundness.steps import Record
from tools.soundness.tally import counted, ending, false_certificates

_OF_THE_PROOF = ("set", "tube", "plants", "alarm")  # the other claims are limits and ranges that a user is shown
_LIMITS = ("error", "state", "output", "rate")
_NEAR = 0.99


def _beyond_the_proof(entry: Record) -> bool:
    return any(claim.split()[0] not in _OF_THE_PROOF for claim in entry["broken"])


def tally(records: Sequence[Record]) -> str:
    entries = [entry for record in records for entry in record["certificates"]]
    attacked = [record for record in records if record["certificates"]]
    lines = [
        f"Designs: {len(records)}, in {sum(sum(r['seconds'].values()) for r in records):.0f} s of processor time",
        f"  with a certificate: {len(attacked)}",
        f"  their features: {counted(feature for record in attacked for feature in record['features'])}",
        f"Searches with no answer: {counted(command for r in records for command in r['unanswered'])}",
        f"Answers cut short by the time limit: {counted(name for r in records for name in r.get('cut short', ()))}",
        f"Margins ended by: {counted(r['margin ended'] for r in records if 'margin ended' in r)}",
        f"Answers checked as written: {sum(r['written'] for r in records)}",
        f"Certificates attacked: {len(entries)} ({counted(entry['from'] for entry in entries)})",
        f"  samples of the loop: {sum(entry['samples'] for entry in entries)}",
    ]
    for origin in ("edge", "starts") if entries else ():
        for what, names in (("the set", ("set",)), ("the tube", ("tube",)), ("the fullest limit", _LIMITS)):
            used = [max(entry[origin].get(name, 0) for name in names) for entry in entries]
            near = sum(share > _NEAR for share in used)
            lines.append(
                f"  share of {what} used from the {origin}: median {median(used):.4f}, most {max(used):.7f}; "
                f"{near} above {_NEAR}"
            )
    if false := false_certificates(records):
        lines.append(f"Claims broken: {counted(claim for entry in false for claim in entry['broken'])}")
        lines.append(f"  certificates with a limit or a range broken: {sum(map(_beyond_the_proof, false))}")
    return "\n".join([*lines, *ending(records)])
