"""One guarded design: write it, take it to its least budget and perhaps a furthest margin, and attack each answer."""

from collections.abc import Iterable
from copy import deepcopy
from itertools import count, islice
from typing import Any

import verifier
from tools.soundness.guarded.attack import TOLERANCE, attack
from tools.soundness.guarded.draw import draw
from tools.soundness.guarded.faults import bears_on, made_wrong
from tools.soundness.guarded.files import FORMS, write
from tools.soundness.guarded.pilot import Certified
from tools.soundness.model import Document
from tools.soundness.steps import Record, Settings, Steps, timed_out
from verifier import Design, InvalidDesign
from verifier.proof.certificate import Certificate
from verifier.rational import printed
from verifier.signals.envelopes import scaled

_LIMITS = ("actuators.low", "actuators.high", "constraints.input")
_MOVE = ("reference.A", "reference.B", "reference.r", "reference.x0", "plant.Br")
# What each margin changes. Every other number that the attack uses is the one that was drawn.
_MARGINS = {
    "period": ("sampling.period",),
    "delay": ("sampling.delay",),
    "effectiveness": ("plant.effectiveness",),
    "noise": ("sampling.noise",),
    "disturbance": ("disturbance.bound", "disturbance.d"),
    "uncertainty": ("parameters.p", "parameters.mass", "plant.Kx_radius", "controller.Kx_bound"),
    "command": ("reference.r", "reference.r_bound", "reference.r_rate"),
}
_ROOM = 1.3  # times the least budget, for a margin to use up


def indices(settings: Settings, designs: int) -> list[int]:
    """With a fault, only designs on which it bears."""
    bearing = (
        index
        for index in count()
        if not settings.fault or bears_on(settings.fault, draw(settings.seed, index).features)
    )
    return list(islice(bearing, designs))


def run_trial(settings: Settings, index: int) -> Record:
    with made_wrong(settings.fault):
        return _Trial(settings, index).run()


def _with(design: Document, answer: Document, keys: Iterable[str]) -> Document:
    design = deepcopy(design)
    for table, key in (dotted.split(".") for dotted in keys):
        if key in answer.get(table, {}):
            design.setdefault(table, {})[key] = answer[table][key]
    return design


def _left_open(design: Document) -> tuple[str, ...]:
    """The keys that the verifier may choose. Scales are among them only if nothing drawn is in scaled units."""
    keys = ("sampling.period",) * (design["sampling"]["period"] == "auto")
    if "track" not in design["reference"]:
        return keys
    scaled = design.get("constraints") or "error_bound" in design.get("initial", {}) or "Kx_radius" in design["plant"]
    return keys + _MOVE + (() if scaled else ("plant.state_scale", "plant.input_scale"))


def _roomier(limit: Any) -> Any:
    if isinstance(limit, list):
        return [_roomier(each) for each in limit]
    return limit if limit == "none" else scaled(limit, printed(_ROOM))


class _Trial(Steps):
    def __init__(self, settings: Settings, index: int) -> None:
        super().__init__(settings, index)
        self.drawn, self.form = draw(settings.seed, index), FORMS[index % len(FORMS)]
        self.record["features"] = [*self.drawn.features, f"file: {self.form}"]

    def run(self) -> Record:
        truth = self.drawn.design
        least = self.search("budget", truth, shape=self.drawn.shape, floor=False)
        if least is not None:
            truth = _with(truth, least.certificate.design, _LIMITS + _left_open(truth))
            self.examine("budget", truth, least.certificate, least.design)
            if self.settings.margins:
                self.go_further(truth)
        if not self.record["troubles"] and not any(entry["broken"] for entry in self.record["certificates"]):
            for path in self.settings.folder.glob(self.path("*", "").name):
                path.unlink()
        return self.record

    def go_further(self, truth: Document) -> None:
        """With a little more than its least budget, a design is taken to one of its furthest margins."""
        for key in ("track", "setpoint"):
            truth["reference"].pop(key, None)
        for table, key in (dotted.split(".") for dotted in _LIMITS):
            if key in truth.get(table, {}):
                truth[table][key] = _roomier(truth[table][key])
        stated = {f"{table}.{key}" for table, keys in truth.items() if isinstance(keys, dict) for key in keys}
        if "reference: rest" in self.drawn.features:
            stated.discard("reference.r")
        names = [name for name, keys in _MARGINS.items() if name in ("delay", "effectiveness") or stated & set(keys)]
        name = names[self.index % len(names)]
        if (found := self.search("margin", truth, of=name)) is not None:
            certificate, self.record["margin ended"] = found.certificates[name], found.details[name].ended
            self.examine(name, _with(truth, certificate.design, _MARGINS[name]), certificate, found.designs[name])

    def search(self, command: str, truth: Document, **options: Any) -> Any:
        path, answer, why = write(truth, self.form, self.path(command, "")), None, ""
        with self.step(command, path):
            try:
                answer = getattr(verifier, command)(path, time_limit=self.settings.time_limit, **options)
                why = " (time limit)" * timed_out(answer.findings)
            except InvalidDesign as error:
                why = f" ({next(each.code for each in error.findings if each.severity == 'error')})"
        if answer is not None and answer.found:
            self.record.setdefault("cut short", []).extend([command] * bool(why))
            return answer
        self.record["unanswered"].append(command + why)
        return None

    def examine(self, source: str, truth: Document, certificate: Certificate, answer: Design) -> None:
        path, written, again = self.path(f"{source}-proof", ".json"), self.path(f"{source}-out", ".toml"), None
        with self.step("recheck", answer):
            certificate.save(path)
            if (again := verifier.recheck(path)).verdict != "certified":
                self.trouble("certificate does not recheck", source, again.summary, answer)
        if again is None or again.verdict != "certified":
            return
        with self.step("attack", answer):
            truth = truth | {
                table: certificate.design[table] | truth.get(table, {}) for table in ("guard", "controller")
            }
            pilot = Certified(certificate.design)
            found = attack(truth, certificate.proof.model_dump(), again.limits, pilot, self.index)
            entry = {"from": source, "edge": found.edge, "starts": found.starts, "samples": found.samples}
            self.record["certificates"].append(entry | {"broken": found.broken, "file": str(path)})
            if not (departure := pilot.departure(path, found.worst)) <= 10 * TOLERANCE:
                self.trouble("Controller.step departs from the attack's run", source, f"by {departure:g}", answer)
        if self.settings.fault is None and (source != "budget" or self.index % 2):
            with self.step("written", answer):
                answer.save(written)
                checked = verifier.check(written, witness=False, time_limit=self.settings.time_limit)
                self.record["written"] += 1
                if checked.verdict != "certified":
                    self.trouble("answer does not check", source, checked.summary, answer)
