"""How much work a dispatch may do on a grid. No limit here reads the clock, so runs repeat."""

from dataclasses import dataclass
from math import isqrt


@dataclass(frozen=True, kw_only=True)
class SearchSize:
    programs: int
    nonzeros: int
    """The most relaxations that one search solves, and their size together. Two at least."""
    lifts: int
    """In a small model. Any other has two at most."""
    leads: int
    """The most contingencies that are rounded from them."""
    polishing_steps: int
    solves: int
    """Under the run's own physics, for the leads and for each step of polishing."""


@dataclass(frozen=True, kw_only=True)
class Workload:
    # Solving contingencies.
    solved_buses: int = 240_000
    """Contingencies times buses for one pass of solves: seconds, or minutes on a large grid."""
    large_buses: int = 5000
    """Beyond this, solves fall only with the root of the size: fewer would say little of risk."""
    held_states: int = 1000
    """Of more contingencies, a round holds those that touch a unit or rating, and so many more."""

    # The rounds.
    rounds: int = 15
    worthwhile: float = 1e-3
    """A change of less than this share of the cost is not worth another round, or search."""
    patience: int = 2
    """Rounds in a row that may gain nothing."""
    screen_rounds: int = 4
    sketched_screen_rounds: int = 2
    surprising: float = 5e-3
    """A round's OPF is solved again at once if new overloads in its screen cost this share."""

    # The search for the worst case.
    soc_branches: int = 450
    """Beyond this, the search runs on the linearised network."""
    searches: int = 4
    """At one dispatch. A search is repeated only if it raised the price of distance."""
    notable_hedge: float = 0.03
    """While the ball adds less than this share of the cost, a light search is enough."""
    light: SearchSize = SearchSize(
        programs=4, lifts=2, nonzeros=30_000, leads=24, polishing_steps=1, solves=6
    )
    thorough: SearchSize = SearchSize(
        programs=9, lifts=4, nonzeros=150_000, leads=160, polishing_steps=3, solves=24
    )
    polished: int = 4
    added_outages: int = 16
    """Each of the few worst contingencies is also tried with one of so many heavy elements out."""
    held_rivals: int = 10
    """Of what a search finds, the next rounds hold this many: the worst, and its nearest rivals."""
    carried_rivals: int = 30
    """Of all those, a dispatcher's next run starts with this many, or they would pile up."""
    bounding_size: int = 4_000_000
    """Contingencies times nonzeros: a bound needs a convex solve of each. Beyond this, none."""
    copies: int = 6
    cuts: int = 30
    """The contingencies that enter a lower bound in full, and those that enter by a cut."""

    def solves(self, buses: int) -> int:
        """How many contingencies one pass may solve."""
        return max(self.solved_buses // min(buses, isqrt(buses * self.large_buses)), 8)

    def held(self, buses: int, tail: float) -> int:
        """A CVaR holds whole contingencies, which tie distant regions and make an OPF dense."""
        return self.held_states if tail == 1 else min(self.held_states, 3 * self.solves(buses))

    def few_solves(self, buses: int) -> int:
        """The same for a step that is taken often."""
        return max(self.solves(buses) // 25, 4)
