"""How far each unit can move between two dispatches."""

from dataclasses import dataclass

import numpy as np

from gridrisk.arrays import Floats
from gridrisk.grid.case import RAMP_MINUTES, Case


@dataclass(frozen=True, eq=False)
class Ramps:
    """Limits for each generator row, up and down alike. One that does not apply is infinite."""

    step_mw: Floats
    """From one dispatch to the next, however far apart they are."""
    timed_mw: Floats
    """A column for each of ``RAMP_MINUTES``."""

    @classmethod
    def of(cls, case: Case) -> "Ramps":
        none, timed = np.full(len(case.generators), np.inf), case.generators.ramp_mw
        return cls(none, np.column_stack([none] * len(RAMP_MINUTES)) if timed is None else timed)

    def mw(self, hours: float) -> Floats:
        """The limits over an interval: linear between those given, and pro rata past the last."""
        reach, minutes = np.full(len(self.step_mw), np.inf), 60 * hours
        for row in np.flatnonzero(np.isfinite(self.timed_mw).any(axis=1)):
            given = np.isfinite(self.timed_mw[row])
            times, moves = np.array(RAMP_MINUTES)[given], self.timed_mw[row, given]
            within = np.interp(minutes, [0, *times], [0, *moves])
            reach[row] = within * max(minutes / times[-1], 1)
        return np.minimum(self.step_mw, reach)
