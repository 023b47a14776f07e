"""What `schedule` returns. Field for field, this is also its JSON."""

from dataclasses import dataclass, field

from gridrisk.io.results import SCHEMA_VERSION
from gridrisk.planning.result import (
    AcSummary,
    Bus,
    DispatchResult,
    ElementRisk,
    Generator,
    Outcome,
    Provenance,
    Security,
)
from gridrisk.planning.solving.planner import WorstCaseSearch
from gridrisk.planning.status import Status
from gridrisk.revision import MODEL_REVISION


@dataclass(frozen=True, kw_only=True)
class Stored:
    row: int
    """The store's generator row."""
    energy_mwh: float
    """At the period's end."""
    capacity_mwh: float
    initial_mwh: float
    """When the span begins."""


@dataclass(frozen=True, kw_only=True)
class ScheduledPeriod:
    """Costs are in $/h."""

    time: str
    """When it begins, in ISO 8601."""
    hours: float
    load_mw: float
    unserved_mw: float
    """With nothing out."""
    intact: Outcome
    """Every kind of shortfall with nothing out, and its buses."""
    generation_cost: float
    expected_cost: float | None
    expected_unserved_mw: float | None
    radius: float | None
    stress: float | None
    worst_case_search: WorstCaseSearch | None
    generators: tuple[Generator, ...]
    storage: tuple[Stored, ...]
    buses: tuple[Bus, ...]
    planned_out: tuple[str, ...]
    """The branches that are out of service in this period, and not in the case."""
    outages: tuple[Outcome, ...]
    """The few contingencies of most risk."""
    elements: tuple[ElementRisk, ...]
    """The few branches or units of most risk, joint outages included."""
    ac_check: AcSummary
    security: Security | None
    warnings: tuple[str, ...]
    _dispatch: DispatchResult = field(repr=False, compare=False)

    @property
    def served(self) -> bool:
        """Whether active and reactive power balance at every bus, with nothing out."""
        return not self.intact.buses

    @property
    def secure(self) -> bool:
        return bool(self.security and self.security.secure)


@dataclass(frozen=True, kw_only=True)
class ScheduleResult:
    """Costs are in $, for the whole span."""

    schema_version: int = SCHEMA_VERSION
    model_revision: int = MODEL_REVISION
    status: Status
    case: str
    method: str
    label: str
    response: str
    penalty: str
    generation_cost: float
    economic_generation_cost: float
    """Of the schedule that ignores outages."""
    expected_cost: float | None
    unserved_mwh: float
    """With nothing out."""
    periods: tuple[ScheduledPeriod, ...]
    warnings: tuple[str, ...]
    provenance: Provenance
