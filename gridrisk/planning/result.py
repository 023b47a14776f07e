"""What `dispatch` returns. Field for field, this is also its JSON.

Costs are in $/h. Branches and generators are 1-based rows of the case; buses go by their numbers.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

from gridrisk.grid.case import Case
from gridrisk.grid.elements import Contingency
from gridrisk.io.results import SCHEMA_VERSION
from gridrisk.outages.at_once import OutAtOnce
from gridrisk.outages.log import OutageLog
from gridrisk.planning.comparing.difference import Difference
from gridrisk.planning.costing.assessment import Coverage
from gridrisk.planning.solving.planner import Score, WorstCaseSearch
from gridrisk.planning.status import Status
from gridrisk.revision import MODEL_REVISION

Rows = tuple[int, ...]
Element = tuple[str, int]
"""A pandapower table and index, for a case that came from pandapower."""


@dataclass(frozen=True, kw_only=True)
class BusImbalance:
    bus: int
    shed_mw: float
    stranded_mw: float
    reactive_mvar: float
    deficit_mw: float = 0.0
    lost_load_mw: float = 0.0


@dataclass(frozen=True, kw_only=True)
class CorrectiveMove:
    generator: int
    move_mw: float
    p_mw: float
    """Its output after the move."""


@dataclass(frozen=True, kw_only=True)
class Outcome:
    """What one state costs a dispatch."""

    branches_out: Rows
    probability: float | None
    """None for a state that was asked for and not drawn from a log or a distribution."""
    periods_seen: int
    """In the log that the dispatch was fitted on or, in an evaluation, the log evaluated."""
    penalty: float
    """In a dispatch, only what it adds to any penalty with nothing out."""
    imbalance_mw: float
    """The sum of the next three and ``deficit_mw``."""
    shed_mw: float
    """As the run's penalty sees it. For the load that would really go, read ``lost_load_mw``."""
    stranded_mw: float
    """Generation that can neither be delivered nor turned down."""
    reactive_mvar: float
    buses: tuple[BusImbalance, ...]
    islanded_buses: tuple[int, ...]
    generators_out: Rows = ()
    deficit_mw: float = 0.0
    """Power that a bus lacks beyond its own load. It is an imbalance, but no load is lost there."""
    solved: bool = True
    """Otherwise no AC solution was found, and the figures are an upper bound."""
    corrective_moves: tuple[CorrectiveMove, ...] = ()
    """Under ``redispatch``, for a state with a penalty. Largest first."""
    lost_load_mw: float = 0.0
    curtailed_mw: float = 0.0
    """These two are from the lost-load model, under either penalty."""
    remedied: bool | None = True
    """False if no physical remedy was found: ``lost_load_mw`` may then be far too small.

    None if none was sought, as with convex physics: ``lost_load_mw`` is then ``shed_mw``.
    """
    name: str = ""
    """That of a listed contingency, or else its elements' identifiers."""

    @property
    def risk(self) -> float | None:
        """Its share of the expected penalty."""
        return None if self.probability is None else self.probability * self.penalty


@dataclass(frozen=True, kw_only=True)
class Insecure(Outcome):
    """A listed contingency that the dispatch does not ride through."""

    reason: str
    by_screen: bool
    """Whether its penalty is only the screen's estimate."""
    unavoidable: bool | None
    """Whether it cuts load off, or even the most secure dispatch found leaves it insecure.

    Only ``secure`` and ``scopf`` look for that dispatch, so otherwise this may be None.
    """


@dataclass(frozen=True, kw_only=True)
class Security:
    """The N-1 verdict. ``checked`` is ``solved`` plus ``screened``."""

    secure: bool
    """The base case holds, and so does every listed contingency."""
    base_holds: bool
    listed: int
    checked: int
    solved: int
    screened: int
    insecure: tuple[Insecure, ...]
    """Worst first."""


@dataclass(frozen=True, kw_only=True)
class UnitChange:
    row: int
    name: str
    from_mw: float
    to_mw: float


@dataclass(frozen=True, kw_only=True)
class Change:
    """What moved since the previous result, and what is different today."""

    moved_mw: float
    move_cost: float
    """The price on each MW moved, in $. It is no part of any cost shown."""
    generators: tuple[UnitChange, ...]
    """Largest first."""
    load_mw: float | None
    """Today's load less the earlier one."""
    newly_out: tuple[str, ...]
    back_in: tuple[str, ...]
    stress_ratio: float | None
    """Today's outage rates over the earlier ones."""


@dataclass(frozen=True, kw_only=True)
class BusReliability(BusImbalance):
    """Each imbalance is a mean over the states."""

    loss_of_load_probability: float
    cvar_shed_mw: float
    worst_shed_mw: float
    """These three are of lost load."""


@dataclass(frozen=True, kw_only=True)
class Reliability:
    expected_penalty: float
    expected_unserved_mw: float
    """MWh of lost load for each hour."""
    expected_unserved_mwh_per_year: float
    """If this one moment, with its loads and set-points, held for a year."""
    expected_stranded_mw: float
    expected_reactive_mvar: float
    loss_of_load_probability: float
    cvar_tail: float
    cvar_penalty: float
    """The mean penalty over the worst ``cvar_tail`` share of the time."""
    worst_penalty: float
    outages: tuple[Outcome, ...]
    """The states with a penalty, by their share of the expected one."""
    buses: tuple[BusReliability, ...]
    """The buses with any imbalance, most lost load first."""
    expected_deficit_mw: float = 0.0
    expected_curtailed_mw: float = 0.0
    unremedied_probability: float = 0.0
    """Of the states with no physical remedy. They count as a loss of load."""
    lost_load_is_physical: bool = True
    """Otherwise, as with convex physics, shed load stands for lost load, and understates it."""


@dataclass(frozen=True, kw_only=True)
class Generator:
    row: int
    bus: int
    p_mw: float
    q_mvar: float
    vm_pu: float
    in_service: bool
    economic_p_mw: float
    """Its set-point in the plain economic dispatch."""
    participation: float
    ac_p_mw: float | None
    """Its output in the AC check: the set-point plus its share of the slack."""
    ac_q_mvar: float | None
    name: str | None
    element: Element | None
    reserve_mw: float | None = None
    """Under ``redispatch``."""
    identifier: str = ""
    """What results call it: its name, if that is its alone, or else its row and bus."""


@dataclass(frozen=True, kw_only=True)
class Bus:
    bus: int
    name: str | None
    load_mw: float
    load_mvar: float
    price_per_mwh: float | None
    """What one more MW of load adds to the objective, risk included."""
    vm_pu: float | None
    """In the AC check: None if that did not converge, and 0 at a dead bus."""
    va_deg: float | None
    element: Element | None
    voll_per_mwh: float | None = None
    """Its own value of lost load, where a file gave those."""
    shunt_min_mvar: float | None = None
    shunt_max_mvar: float | None = None
    """The range of its shunts, where any can be switched."""


@dataclass(frozen=True, kw_only=True)
class Branch:
    """With its flows in the AC check, which are None if that did not converge."""

    row: int
    from_bus: int
    to_bus: int
    circuit: int
    in_service: bool
    rating_mva: float | None
    p_from_mw: float | None
    q_from_mvar: float | None
    p_to_mw: float | None
    q_to_mvar: float | None
    loading_percent: float | None
    outages_seen: int
    outage_penalty: float | None
    """The penalty while it alone is out; None if that state was not solved."""
    risk: float | None
    """That penalty times the state's estimated probability."""
    name: str | None
    element: Element | None
    circuit_id: str | None = None
    """The case file's own, where it has them."""
    identifier: str = ""
    """What results call it, and flags take: its name, if that is its alone, or else its buses."""

    @property
    def label(self) -> str:
        return f"{self.row} ({self.from_bus}-{self.to_bus} ckt {self.circuit_id or self.circuit})"


@dataclass(frozen=True, kw_only=True)
class AddedOutage:
    """Probability that the worst case moves from a logged state to one with more outages."""

    from_branches_out: Rows
    branches_out: Rows
    probability: float
    penalty: float
    periods_seen: int
    from_generators_out: Rows = ()
    generators_out: Rows = ()


@dataclass(frozen=True, kw_only=True)
class Binding:
    """A contingency that held the set-points back: it hurts here, or did at others tried."""

    branches_out: Rows
    generators_out: Rows


@dataclass(frozen=True, kw_only=True)
class Group:
    """Elements that fail as one."""

    branches: Rows
    generators: Rows


@dataclass(frozen=True, kw_only=True)
class Listed(Group):
    """A contingency of the planner's own list."""

    name: str

    @classmethod
    def of(cls, contingency: Contingency, case: Case) -> "Listed":
        first = len(case.branches)
        return cls(
            branches=tuple(k + 1 for k in contingency.elements if k < first),
            generators=tuple(k + 1 - first for k in contingency.elements if k >= first),
            name=contingency.name,
        )


@dataclass(frozen=True, kw_only=True)
class Interface:
    """A limit on a sum of flows."""

    name: str
    branches: Rows
    """A negative row counts the flow from its to bus to its from bus."""
    min_mw: float | None
    max_mw: float | None
    p_mw: float | None
    """In the AC check."""


@dataclass(frozen=True, kw_only=True)
class ElementRisk:
    """A branch or a unit that can fail. A group goes by its first member, and names them all."""

    kind: Literal["branch", "generator"]
    row: int
    label: str
    events: int
    """Its outages that began within the log."""
    rate: float | None
    rate_low: float | None
    rate_high: float | None
    """Its estimated outages in each ``rate_unit``, with their 90% interval."""
    rate_unit: Literal["year", "period"]
    outage_penalty: float | None
    """The penalty while it alone is out; None if that state was not solved."""
    risk: float
    """Its part of the expected penalty, joint outages included."""
    risk_share: float
    name: str = ""
    """Its members' identifiers."""


@dataclass(frozen=True, kw_only=True)
class ExpectedCost:
    """Generation cost plus expected penalty at the estimated rates, with its 90% interval."""

    estimate: float
    low: float
    high: float


@dataclass(frozen=True, kw_only=True)
class Compared:
    """One method's cost on the held-out periods."""

    method: str
    label: str
    radius: float | None
    generation_cost: float
    penalty_cost: float
    total_cost: float
    difference: Difference | None
    worst_case_proved: bool | None
    reliability: Reliability
    estimated_cost: float | None = None
    """Its total cost at the rates that the training periods support."""
    estimated_error: float | None = None
    """The standard error that sampling leaves in that cost, less the chosen method's."""


@dataclass(frozen=True, kw_only=True)
class LogSummary:
    name: str
    periods: int
    outages: int
    synthetic: bool

    @classmethod
    def of(cls, log: OutageLog) -> "LogSummary":
        outages = len(log.events())
        return cls(name=log.name, periods=log.periods, outages=outages, synthetic=log.synthetic)


@dataclass(frozen=True, kw_only=True)
class RadiusTrial:
    """A radius that the automatic choice tried, costed at the estimated rates."""

    radius: float
    first_stage_cost: float
    risk: float
    exact: bool
    """Otherwise ``risk`` is a lower bound, which was enough to rule the radius out."""

    @classmethod
    def all_of(cls, scores: Mapping[float, Score]) -> tuple["RadiusTrial", ...]:
        return tuple(
            cls(radius=radius, first_stage_cost=s.first_stage_cost, risk=s.risk(), exact=s.exact)
            for radius, s in scores.items()
        )


@dataclass(frozen=True, kw_only=True)
class Breach:
    """``where`` is a branch row, a bus number, a generator row or an interface's place from 1."""

    kind: Literal["loading_percent", "voltage_pu", "reactive_mvar", "active_mw", "interface_mw"]
    where: int
    value: float
    limit: float


@dataclass(frozen=True, kw_only=True)
class AcSummary:
    converged: bool
    passed: bool
    max_loading_percent: float | None
    worst_branch: int | None
    min_vm_pu: float | None
    max_vm_pu: float | None
    slack_mw: float | None
    violations: tuple[Breach, ...]


@dataclass(frozen=True, kw_only=True)
class Input:
    role: str
    name: str
    sha256: str | None


@dataclass(frozen=True, kw_only=True)
class Provenance:
    versions: dict[str, str]
    options: dict[str, object]
    inputs: tuple[Input, ...]


@dataclass(frozen=True, kw_only=True)
class DispatchResult:
    schema_version: int = SCHEMA_VERSION
    model_revision: int = MODEL_REVISION
    status: Status
    case: str
    method: str
    label: str
    network: str
    radius: float | None
    objective: float | None
    """The worst-case cost: with ``ac`` physics the worst found, and else the upper bound if any.

    None only when a failure or the time limit left nothing but the economic dispatch.
    """
    upper_bound: float | None
    """On the convex model's worst-case cost at these set-points."""
    lower_bound: float | None
    """On the convex model's worst-case cost at any set-points."""
    worst_case_proved: bool | None
    """For ``robust``, ``ccg`` and ``benders``: whether the bounds met."""
    lifts: int
    generation_cost: float
    economic_generation_cost: float
    penalty_per_mw: float
    unserved_mw: float
    """Load that goes unserved with nothing out; ``intact`` says where."""
    intact: Outcome
    warnings: tuple[str, ...]
    log: LogSummary | None
    generators: tuple[Generator, ...]
    buses: tuple[Bus, ...]
    branches: tuple[Branch, ...]
    worst_case: tuple[AddedOutage, ...]
    reliability: Reliability | None
    """At the estimated outage rates. None if time ran out."""
    economic_expected_penalty: float | None
    """The economic dispatch's expected penalty at the same rates, where it was worked out."""
    radii: tuple[RadiusTrial, ...]
    comparison: tuple[Compared, ...]
    """The chosen method first."""
    training_log: LogSummary | None
    test_log: LogSummary | None
    ac_check: AcSummary
    provenance: Provenance
    physics: str = "convex"
    response: str = "droop"
    expected_cost: ExpectedCost | None = None
    """None with nothing to estimate outage rates from, or if time ran out."""
    elements: tuple[ElementRisk, ...] = ()
    """Branches and units together, riskiest first."""
    coverage: Coverage | None = None
    """How much of the estimated distribution was solved."""
    bounds_note: str | None = None
    """Why a bound is missing."""
    groups: tuple[Group, ...] = ()
    worst_case_search: WorstCaseSearch | None = None
    """None where no search ran, as at radius 0."""
    hedge_cost: float | None = None
    """What the worst case in the ball adds to this dispatch's cost under the ball's centre."""
    penalty: str = "imbalance"
    economic_sampling_error: float | None = None
    """The standard error of ``economic_expected_penalty`` less this dispatch's expected penalty."""
    security: Security | None = None
    """None if the run was cut short before it."""
    stress: float | None = None
    """The outage rates planned for, as a multiple of their long-run mean."""
    change: Change | None = None
    """With ``previous``."""
    out_at_once: OutAtOnce | None = None
    """The estimate beside the log, where there are both."""
    contingencies: tuple[Listed, ...] = ()
    """Empty unless a list was given."""
    interfaces: tuple[Interface, ...] = ()
    binding: tuple[Binding, ...] = ()
    """With AC physics, for a later run to start from."""
    _dispatched: Case = field(repr=False, compare=False)
    """Today's case, holding the set-points."""

    @property
    def secure(self) -> bool:
        """Whether the base case serves its load and passes the AC check. N-1 is in `security`."""
        return self.unserved_mw == self.intact.deficit_mw == 0 and self.ac_check.passed
