"""What ``windows`` finds. Field for field, this is also its JSON."""

from dataclasses import dataclass

from gridrisk.io.results import SCHEMA_VERSION
from gridrisk.planning.result import Provenance
from gridrisk.planning.status import Status
from gridrisk.revision import MODEL_REVISION


@dataclass(frozen=True, kw_only=True)
class CostDifference:
    """In $, with its 90% interval."""

    estimate: float
    low: float
    high: float


@dataclass(frozen=True, kw_only=True)
class Window:
    start: str
    end: str
    """The first moment left out, in ISO 8601."""
    added_cost: CostDifference
    """What the outage adds to the span's expected cost."""
    added_generation_cost: float
    """The part of that which is not penalty."""
    over_best: CostDifference | None
    """Its added cost less that of the first window. Null for that one."""
    short_periods: int
    """In which the outage adds a shortfall, with nothing else out."""
    insecure_periods: int
    """In which the outage makes a listed contingency fail that otherwise holds."""


@dataclass(frozen=True, kw_only=True)
class WindowsResult:
    schema_version: int = SCHEMA_VERSION
    model_revision: int = MODEL_REVISION
    status: Status
    case: str
    label: str
    branches: tuple[str, ...]
    hours: float
    """The length that was asked for, rounded up to whole periods."""
    expected_cost: float
    """Of the span without the outage, in $."""
    windows: tuple[Window, ...]
    """Cheapest first, from one plan with the branch in and one with it out throughout."""
    confirmed: Window | None
    """The first window, from a plan of its own. Null if a failure or the time limit cut it out."""
    warnings: tuple[str, ...]
    provenance: Provenance
