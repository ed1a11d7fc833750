"""The results of check, recheck, derive, margin and the searches. Private names serve the reports."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict, dataclass, field
from typing import TYPE_CHECKING, Any, Literal

from verifier.errors import Finding
from verifier.json_form import heading, plain
from verifier.reportable import Reportable

if TYPE_CHECKING:
    from verifier.design.model import Problem
    from verifier.formats.public import Design
    from verifier.proof.certificate import Certificate
    from verifier.signals.floats import Array
    from verifier.simulation.results import SimulationResult, Witness
    from verifier.symbolic.steps import Coefficient, Derivation

Verdict = Literal["certified", "refuted", "invalid", "undecided"]
Condition = Literal["paper", "repaired", "sharp", "guard"]
Shape = Literal["constant", "scaled", "ppf", "exponential", "pointwise"]
EnvelopeSpec = float | str | Mapping[str, Any]  # as in a design file
Rows = list[list[float]]


@dataclass(frozen=True)
class ConditionResult:
    """`holds` is True when proved for all t >= 0, False when shown to fail, and otherwise None.

    The sharp condition's False means only that the search ended without a certificate.
    """

    variant: str
    holds: bool | None
    explanation: str
    margin: float | None = None  # the infimum of phi_u less what is asked
    worst_time: float | None = None  # None if the infimum is only approached
    steady_margin: float | None = None  # the same as t grows
    demand_peak: float | None = None
    margin_r0: float | None = None
    eta: float | None = None
    alpha1: float | None = None
    alpha2: float | None = None
    beta: float | None = None


@dataclass(frozen=True)
class ControllerSettings:
    """In scaled units. `barrier` is None under the classical law, and where it is phi_x - X_r in no simpler form."""

    P: Rows
    Q: Rows
    rate_sign: int
    Kx_bound: float
    Gamma: Rows
    barrier: EnvelopeSpec | None
    projection: str
    Kr: Rows
    chosen: tuple[str, ...]  # the keys of [controller] that the design left out


@dataclass(frozen=True)
class Assumption:
    name: str
    holds: bool | None
    statement: str


@dataclass(frozen=True)
class Failure:
    """The inequality that stands in the way of a certificate."""

    inequality: str
    plant: str
    time: float | None
    amount: float | None
    message: str
    remedies: tuple[str, ...]


@dataclass(frozen=True, eq=False)
class Profile:
    """Samples over the design's duration, for plots only.

    `parts` add up to `demand`, and may be negative. Their keys are among reference, envelope, rate, uncertainty,
    disturbance, and direction (what several saturated inputs lose by not pointing straight against the error).
    """

    t: Array
    supply: Array | None  # phi_u
    demand: Array | None  # under `condition`; None where an inequality other than the input's fails
    parts: Mapping[str, Array]
    others: Mapping[str, Array]  # the demand under "paper" and "repaired", where they were evaluated
    condition: str


@dataclass(frozen=True, eq=False)
class CheckResult(Reportable):
    name: str
    findings: tuple[Finding, ...]
    verdict: Verdict
    summary: str
    certified_by: Literal["sharp", "repaired", "level-set", "stable-plant", "guard"] | None = None
    conditions: Mapping[str, ConditionResult] = field(default_factory=dict, repr=False)
    controller: ControllerSettings | None = field(default=None, repr=False)
    assumptions: tuple[Assumption, ...] = field(default=(), repr=False)
    bounds: Mapping[str, float] = field(
        default_factory=dict, repr=False
    )  # r_bound, x_bound, Kr_bound, d_bound at their peaks
    convergence: Mapping[str, Mapping[str, float]] = field(
        default_factory=dict, repr=False
    )  # envelope: time, threshold
    failure: Failure | None = field(default=None, repr=False)
    witness: Witness | None = field(default=None, repr=False)
    sampled: SimulationResult | None = field(
        default=None, repr=False
    )  # with sample_time or noise, which are not covered
    certificate: Certificate | None = field(default=None, repr=False)
    design: Design | None = field(default=None, repr=False)  # with all that was chosen written in
    _stated: Problem | None = field(default=None, repr=False)
    _problem: Problem | None = field(default=None, repr=False)  # complete
    _profile: Callable[[], Profile | None] = field(default=lambda: None, repr=False)
    _derivation: Callable[[], Derivation | None] = field(default=lambda: None, repr=False)
    # Of a certified guarded design: name, kind, low, high and reaches, for each actuator and output.
    limits: tuple[Mapping[str, Any], ...] = field(default=(), repr=False, kw_only=True)
    # With reference.track: settle_time, and the floor, an estimate of what no controller betters.
    reference: Mapping[str, Any] | None = field(default=None, repr=False, kw_only=True)
    _bands: Callable[[], Sequence[Any]] = field(default=tuple, repr=False, kw_only=True)  # those ranges in time

    def to_dict(self) -> dict[str, Any]:
        return heading(self.name, self.findings) | plain(
            {
                "verdict": self.verdict,
                "certified_by": self.certified_by,
                "summary": self.summary,
                "controller": self.controller and asdict(self.controller),
                "conditions": {name: asdict(result) for name, result in self.conditions.items()},
                "assumptions": [asdict(assumption) for assumption in self.assumptions],
                "bounds": self.bounds,
                "convergence": self.convergence,
                "limits": self.limits,
                "reference": self.reference,
                "failure": self.failure and asdict(self.failure),
                "witness": self.witness and self.witness.to_dict(),
                "sampled": self.sampled and self.sampled.to_dict(),
                "certificate_sha256": self.certificate and self.certificate.sha256,
            }
        )


@dataclass(frozen=True, eq=False)
class RecheckResult(Reportable):
    """`verdict` is "certified"; or "undecided" if an inequality is not proved; or "invalid" if the file is damaged."""

    name: str
    findings: tuple[Finding, ...]
    verdict: Verdict
    summary: str
    certified_by: str | None = None
    sha256: str | None = None  # of the file as it was read
    _check: Callable[[], CheckResult | None] = field(default=lambda: None, repr=False)
    limits: tuple[Mapping[str, Any], ...] = field(default=(), repr=False, kw_only=True)  # as in CheckResult

    def to_dict(self) -> dict[str, Any]:
        keys = ("verdict", "summary", "certified_by", "sha256", "limits")
        return heading(self.name, self.findings) | plain({key: getattr(self, key) for key in keys})


@dataclass(frozen=True, eq=False)
class DeriveResult(Reportable):
    name: str
    findings: tuple[Finding, ...]
    _derivation: Derivation = field(repr=False)
    _problem: Problem = field(repr=False)

    @property
    def coefficients(self) -> Mapping[str, Mapping[str, Coefficient]]:
        return self._derivation.coefficients

    @property
    def summary(self) -> str:
        return self._derivation.text()

    @property
    def latex(self) -> str:
        return self._derivation.latex()

    def to_dict(self) -> dict[str, Any]:
        found = {name: {key: asdict(value) for key, value in each.items()} for name, each in self.coefficients.items()}
        return heading(self.name, self.findings) | plain(
            {"coefficients": found, "text": self.summary, "latex": self.latex}
        )


@dataclass(frozen=True, eq=False, kw_only=True)
class SearchResult(Reportable):
    """What the four searches share. With no answer, `found` is False and `summary` says why."""

    name: str
    findings: tuple[Finding, ...]
    found: bool
    certified: bool  # never under the paper's condition
    condition: str
    summary: str
    least: bool = False  # False: the answer is feasible, and not known to be the least
    error: EnvelopeSpec | None = None
    state: EnvelopeSpec | None = None  # where the design constrains the state; `error` is then this less X_r
    input: EnvelopeSpec | None = None
    remedies: tuple[str, ...] = ()
    design: Design | None = field(default=None, repr=False)  # with the answer written in
    controller: ControllerSettings | None = field(default=None, repr=False)
    certificate: Certificate | None = field(default=None, repr=False)
    _check: Callable[[], CheckResult | None] = field(default=lambda: None, repr=False)
    _stated: Problem = field(repr=False)
    # Of a guarded design, each limit that the search changed: name, limit, stated, found, and their ratio `multiple`.
    changed: tuple[Mapping[str, Any], ...] = ()
    settle_time: float | None = None  # of the answer's move, where the design has reference.track

    @property
    def check(self) -> CheckResult | None:
        """The answer under all three conditions, worked out when first asked for."""
        return self._check()

    def _own(self) -> dict[str, Any]:
        return {}

    def to_dict(self) -> dict[str, Any]:
        keys = ("found", "certified", "condition", "summary", "least", "error", "state", "input", "remedies")
        controller = self.controller and asdict(self.controller)
        shared = {key: getattr(self, key) for key in (*keys, "changed", "settle_time")} | {"controller": controller}
        return heading(self.name, self.findings) | plain(shared | self._own())


@dataclass(frozen=True, eq=False, kw_only=True)
class BudgetResult(SearchResult):
    shape: Shape
    peak: float | None = None
    floor: float | None = None  # an estimate of what no controller betters
    paper_peak: float | None = None  # what the paper's condition would ask at its peak
    spent: Mapping[str, float] = field(default_factory=dict)  # the parts of the demand where it is nearest the bound
    scale: float | None = None  # with [actuators]: the least common multiple of their stated limits
    floor_scale: float | None = None  # the floor, as such a multiple
    actuators: tuple[Mapping[str, Any], ...] = ()  # name, low, high, and what each spends at its fullest

    def _own(self) -> dict[str, Any]:
        keys = ("shape", "peak", "floor", "paper_peak", "spent", "scale", "floor_scale", "actuators")
        return {key: getattr(self, key) for key in keys}


@dataclass(frozen=True, eq=False, kw_only=True)
class TightenResult(SearchResult):
    shape: Shape
    peak: float | None = None

    def _own(self) -> dict[str, Any]:
        return {"shape": self.shape, "peak": self.peak}


@dataclass(frozen=True, eq=False, kw_only=True)
class RelaxResult(SearchResult):
    weights: Mapping[str, float]
    gamma: Mapping[str, float] | None = None

    def _own(self) -> dict[str, Any]:
        return {"weights": self.weights, "gamma": self.gamma}


@dataclass(frozen=True)
class FrontPoint:
    """One pair of the trade-off curve. `peak` and `mean` have the keys error and input."""

    error: EnvelopeSpec | None
    input: EnvelopeSpec | None  # None with [actuators]
    state: EnvelopeSpec | None
    peak: Mapping[str, float]
    mean: Mapping[str, float]
    controller: Mapping[str, Any]  # the keys of [controller] with which it is certified
    # Of a guarded design: each limit as in SearchResult, the move's time, and the point's design for `Design.replace`.
    changed: tuple[Mapping[str, Any], ...] = ()
    settle_time: float | None = None
    changes: Mapping[str, Any] = field(default_factory=dict)


@dataclass(frozen=True, eq=False, kw_only=True)
class OptimizeResult(SearchResult):
    weights: Mapping[str, float]
    peak: Mapping[str, float | None] | None = None
    front: tuple[FrontPoint, ...] = ()

    def _own(self) -> dict[str, Any]:
        controller = self.controller
        matrices = {"P": controller and controller.P, "Q": controller and controller.Q}
        return {"weights": self.weights, "peak": self.peak, "front": [asdict(point) for point in self.front]} | matrices


@dataclass(frozen=True)
class Margin:
    """One figure of `margin`. `ended` says what stopped its search.

    "refused": `refused`, just beyond the figure, is not certified. "range": no further value is tried, so the figure
    is "at least". "time": the time limit. "none": no value is certified. "inapplicable": `note` says why.
    """

    stated: float | None  # 1 for a multiple
    value: float | None
    refused: float | None
    ended: Literal["refused", "range", "time", "none", "inapplicable"]
    held: bool  # whether the figure is for the controller that the design states
    note: str  # a sentence on what stands in the way


@dataclass(frozen=True, eq=False)
class MarginResult(Reportable):
    """`designs` and `certificates` have an entry for each figure: the design at that value, and its proof."""

    name: str
    findings: tuple[Finding, ...]
    summary: str
    certified: bool = False  # the design as stated
    details: Mapping[str, Margin] = field(default_factory=dict)
    designs: Mapping[str, Design] = field(default_factory=dict, repr=False)
    certificates: Mapping[str, Certificate] = field(default_factory=dict, repr=False)
    _stated: Problem | None = field(default=None, repr=False)
    _check: Callable[[], CheckResult | None] = field(default=lambda: None, repr=False)  # of the design as stated

    @property
    def margins(self) -> dict[str, float | None]:
        return {name: margin.value for name, margin in self.details.items()}

    @property
    def found(self) -> bool:
        return bool(self.certificates)

    def to_dict(self) -> dict[str, Any]:
        digests = {name: certificate.sha256 for name, certificate in self.certificates.items()}
        details = {
            name: asdict(margin) | {"certificate_sha256": digests.get(name)} for name, margin in self.details.items()
        }
        own = {key: getattr(self, key) for key in ("found", "certified", "summary", "margins")}
        return heading(self.name, self.findings) | plain(own | {"details": details})
