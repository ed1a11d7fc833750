"""One design: check it as drawn, take it to its least budget and tightest envelope, and attack each certificate."""

from contextlib import suppress
from typing import Any

import verifier
from tools.soundness.attack import attack
from tools.soundness.draw import draw
from tools.soundness.faults import made_wrong
from tools.soundness.steps import Record, Settings, Steps, timed_out
from verifier import CheckResult, Design, InvalidDesign
from verifier.deadline import Deadline
from verifier.design.build import build
from verifier.proof.certificate import Certificate
from verifier.search.input_fit import multiple
from verifier.simulation.witness import find_witness


def run_trial(settings: Settings, index: int) -> Record:
    with made_wrong(settings.fault):
        return _Trial(settings, index).run()


def _cause(result: CheckResult) -> str | None:
    if result.verdict == "invalid":
        return next(finding.code for finding in result.findings if finding.severity == "error")
    if result.verdict != "undecided":
        return None
    if timed_out(result.findings):
        return "time limit"
    return result.failure.inequality if result.failure else "none given"


def _changed(drawn: Record, certified: Record) -> list[str]:
    """The stated keys that a certificate does not keep. It gives P for Q, and may scale P and choose a barrier."""
    return [
        f"{table}.{key}"
        for table, keys in drawn.items()
        if isinstance(keys, dict)
        for key, value in keys.items()
        if key not in ("P", "Q") and value != "auto" and certified.get(table, {}).get(key) != value
    ]


class _Trial(Steps):
    def __init__(self, settings: Settings, index: int) -> None:
        super().__init__(settings, index)
        self.drawn = draw(settings.seed, index)
        self.options = {"condition": self.drawn.condition, "time_limit": settings.time_limit}
        self.record["kinds"] = self.drawn.kinds
        self.in_full = index % settings.in_full_every == 0

    def run(self) -> Record:
        design = Design.from_dict(self.drawn.design)
        if self.in_full:
            self.check_as_drawn(design)
        limits = self.drawn.design["constraints"]
        if "input" in limits:
            if (least := self.search("budget", design, floor=False)) is None:
                return self.record
            design = design.replace({"constraints.input": multiple(least.input, self.drawn.headroom)[0]})
        if limits.keys() != {"input"}:
            self.search("tighten", design)
        return self.record

    def search(self, command: str, design: Design, **options: Any) -> Any:
        answer = None
        with self.step(command, design), suppress(InvalidDesign):
            answer = getattr(verifier, command)(design, shape=self.drawn.shapes[command], **self.options, **options)
        if answer is None or not answer.found:
            late = answer is not None and timed_out(answer.findings)
            self.record["unanswered"].append(command + " (time limit)" * late)
            return None
        self.examine(command, answer.certificate)
        if self.in_full:
            self.check_as_written(command, answer.design)
        return answer

    def check_as_drawn(self, design: Design) -> None:
        with self.step("check", design):
            result = verifier.check(design, **self.options)
            self.record |= {"verdict": result.verdict, "cause": _cause(result)}
            if result.verdict in ("undecided", "invalid"):
                self.record["why"] = result.failure.message if result.failure else result.summary
        if self.record.get("verdict") == "certified":
            self.examine("check", result.certificate)
            if changed := _changed(self.drawn.design, result.certificate.design if result.certificate else {}):
                self.trouble("certificate is of another design", "check", ", ".join(changed), design)

    def check_as_written(self, command: str, design: Design) -> None:
        with self.step("written", design):
            path = self.path(command, ".toml")
            design.save(path)
            again = verifier.check(path, witness=False, condition=self.drawn.condition)
            path.unlink()
            self.record["written"] += 1
            if again.verdict != "certified":
                self.trouble("answer does not check", command, again.summary, design)

    def examine(self, source: str, certificate: Certificate | None) -> None:
        assert certificate is not None
        entry: Record = {"from": source, "condition": certificate.proof.condition, "broken": []}
        path, design = self.path(source, ".json"), Design.from_dict(certificate.design)
        with self.step("attack", design):
            found = attack(certificate.design, certificate.proof.model_dump(), self.index)
            entry |= {"margins": found.margins, "samples": found.samples, "time": found.time, "broken": found.broken}
            self.record["certificates"].append(entry)
        with self.step("recheck", design):
            certificate.save(path)
            if (again := verifier.recheck(path)).verdict != "certified":
                self.trouble("certificate does not recheck", source, str(again.findings), design)
        classical = self.drawn.kinds["constraints"] == "input_only"
        if source != "check" and (classical or self.in_full):
            with self.step("witness", design):
                deadline = Deadline(self.settings.witness_limit)
                witness = find_witness(build(certificate.design), None, deadline)
                entry["witness_search"] = "cut short" if deadline.passed else "complete"
                entry["broken"] += ["witness"] * (witness is not None)
        if entry["broken"]:
            entry["file"] = str(path)
        else:
            path.unlink(missing_ok=True)
