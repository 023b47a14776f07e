"""What `evaluate` returns. Field for field, this is also its JSON. Units are as in a dispatch's."""

from dataclasses import dataclass, field
from typing import Literal

from gridrisk.io.results import SCHEMA_VERSION
from gridrisk.outages.at_once import OutAtOnce
from gridrisk.planning.costing.assessment import Coverage
from gridrisk.planning.result import (
    ElementRisk,
    ExpectedCost,
    Listed,
    LogSummary,
    Outcome,
    Provenance,
    Reliability,
    Security,
)
from gridrisk.revision import MODEL_REVISION


@dataclass(frozen=True, kw_only=True)
class UnitAfter:
    generator: int
    p_mw: float
    """Its output after the response and any curtailment."""
    q_mvar: float
    vm_pu: float
    curtailed_mw: float


@dataclass(frozen=True, kw_only=True)
class SwitchedShunt:
    bus: int
    added_mvar: float
    """At 1 pu, beyond what the case has."""


@dataclass(frozen=True, kw_only=True)
class Remedy:
    """With each bus's ``lost_load_mw`` shed at constant power factor, this meets every limit."""

    generators: tuple[UnitAfter, ...]
    shunts: tuple[SwitchedShunt, ...]


@dataclass(frozen=True, kw_only=True)
class Violation:
    """A branch, interface or bus past its limit in the power flow after an outage."""

    kind: Literal["loading_percent", "interface_mw", "voltage_pu"]
    where: int
    """A branch row, an interface's place from 1, or a bus number."""
    name: str
    value: float
    limit: float
    base_value: float | None
    """With nothing out, and for a branch on the same rating. None if that flow diverges."""


@dataclass(frozen=True, kw_only=True)
class EvaluatedState(Outcome):
    """With its AC power flow, if one was asked for."""

    ac_status: Literal["solved", "islanded", "diverged"] | None = None
    max_loading_percent: float | None = None
    worst_branch: int | None = None
    min_vm_pu: float | None = None
    max_vm_pu: float | None = None
    reactive_limits_enforced: bool | None = None
    remedy: Remedy | None = None
    """For a state that needs one, and has one."""
    violations: tuple[Violation, ...] | None = None
    """Branches, then interfaces, then buses, each worst first. None with no solved power flow."""


@dataclass(frozen=True, kw_only=True)
class EvaluationResult:
    schema_version: int = SCHEMA_VERSION
    model_revision: int = MODEL_REVISION
    case: str
    network: str
    penalty_per_mw: float
    expected_penalty: float
    """Over the log's periods, or the plain mean of the states that were asked for."""
    states: tuple[EvaluatedState, ...]
    reliability: Reliability | None
    """Only for a log."""
    warnings: tuple[str, ...]
    provenance: Provenance
    physics: str = "convex"
    response: str = "droop"
    penalty: str = "imbalance"
    generation_cost: float | None = None
    """Of the set-points. None for a case with no costs."""
    expected_cost: ExpectedCost | None = None
    """With a log or published rates: under the same estimate as in a dispatch."""
    estimated: Reliability | None = None
    elements: tuple[ElementRisk, ...] = ()
    coverage: Coverage | None = None
    stress: float | None = None
    """These four are under that estimate too."""
    log: LogSummary | None = None
    out_at_once: OutAtOnce | None = None
    security: Security | None = None
    """None when one state alone was asked for."""
    contingencies: tuple[Listed, ...] = ()
    """Empty unless a list was given, or inherited."""
    _own_names: tuple[str | None, ...] = field(default=(), repr=False, compare=False)
    """Of each element whose identifier is its name in the case."""
    _labels: tuple[str, ...] = field(repr=False, compare=False)
    _unit_labels: tuple[str, ...] = field(default=(), repr=False, compare=False)
    """How people read each branch, and each generator."""
