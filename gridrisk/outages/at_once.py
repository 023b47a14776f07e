"""How often several elements are out at once: as the estimate says, and as the log had it."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from gridrisk.arrays import Floats
from gridrisk.outages.estimate import Estimate
from gridrisk.outages.log import OutageLog

DISAGREE = 2.5
"""The two disagree past this factor, which real years that were left out stay within."""
FEWEST_PERIODS, FEWEST_SPELLS = 24, 5
"""The higher must also come to this many periods. An estimate must come to this many outages'
lengths, since a log may lack a few spells by chance."""


@dataclass(frozen=True, kw_only=True)
class OutAtOnce:
    """Entry k of each is the share of periods with k elements out."""

    estimated: tuple[float, ...]
    """In average weather, and with each outage counted until repaired, as in the log."""
    logged: tuple[float, ...]
    warnings: tuple[str, ...]

    @classmethod
    def of(cls, estimate: Estimate, log: OutageLog) -> "OutAtOnce":
        estimated = estimate.on_average.out_at_once
        sizes, lengths = np.array([(len(state), length) for state, length in log.runs]).T
        size = max(len(estimated), sizes.max() + 1)
        logged = np.bincount(sizes, lengths, size) / lengths.sum()
        estimated = np.pad(estimated, (0, size - len(estimated)))
        found = _disagreements(log, estimated, logged, estimate.mean_length)
        return cls(
            estimated=tuple(estimated.tolist()),
            logged=tuple(logged.tolist()),
            warnings=tuple(found)[-1:],
        )


def _disagreements(
    log: OutageLog, estimated: Floats, logged: Floats, mean_length: float
) -> Iterator[str]:
    """For each number from 2, on the periods with that many or more out."""
    said, had = (log.periods * np.cumsum(each[::-1])[::-1] for each in (estimated, logged))
    for count in range(2, len(said)):
        figures = (
            f"{log.name} had {count} or more out at once in {had[count]:,.0f} periods, and the "
            f"estimate gives {said[count]:,.1f}."
        )
        if had[count] >= max(FEWEST_PERIODS, DISAGREE * said[count]):
            yield f"{figures} The risk of joint outages may be understated."
        elif said[count] >= max(FEWEST_PERIODS, FEWEST_SPELLS * mean_length, DISAGREE * had[count]):
            yield f"{figures} The risk of joint outages may be overstated."
