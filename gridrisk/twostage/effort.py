"""The thresholds that decide which path a run takes, and how long each step goes on."""

from dataclasses import dataclass


@dataclass(frozen=True, kw_only=True)
class Effort:
    """The profile in `Problem.effort`. Bounds hold under any profile. Sizes count nonzeros."""

    small: int = 3500
    """Up to this size a recourse solves so quickly that thoroughness costs next to nothing."""
    large: int = 20_000
    """Above this size a pass over the states can take a minute."""

    # The master problem.
    most_rounds: int = 300
    stalled_rounds: int = 8
    """Cuts that fail to raise the lower bound this many times in a row are solver noise."""
    full_pass_every: int = 8
    """Rounds between evaluations of every state, which keep a valid answer in hand."""
    copied_at_once: int = 60_000
    copied_at_once_if_weak: int = 2_000_000
    """Copies of all states save rounds of cuts, if they fit in this. Weak cuts need more rounds."""
    copy_patience: int = 8
    copied_in_all: int = 400_000
    """Otherwise a state is copied once cuts have failed it so often, while the copies fit."""
    fewest_copies: int = 20
    """Where fewer would fit, each makes the master dearer than all the cuts it could save."""

    # The search for worse states, and the proof that there are none.
    search_solves: int = 48
    """For one search. A small problem can afford twice as many."""
    most_searches: int = 6
    """Without a proof to finish, later searches add little."""
    rough_searches: int = 2
    rough_gap: float = 3e-3
    """Enough to rank radii, or to give a relaxation its lower bound where solves are dear."""
    turn_work: int = 2_000_000
    """Solves times their size in the tree's first turn, before SCIP gets one."""
    limited_work: int = 40_000_000
    """The same for the whole of a limited proof, so that any problem takes a similar time."""

    # Z⁰ and Z̃¹.
    relaxation_rounds: int = 40
    relaxed_states_at_once: int = 40
    """Copies of more states than this cost more policies to build than the rounds they save."""
    large_gap_factor: int = 5
    """A large relaxation stops at a gap this many times looser, to spare passes over the states."""
    lift_reach: int = 2000
    """How many variables one lift may move, so that its size does not grow with the network."""
    lift_size: int = 60_000
    """Caps the sum over states of a lift's variables times the square of the number of lifts."""
    notable_gain: float = 5e-3
    """Where lifts are dear, a smaller gap is not worth the first two, nor a smaller gain more."""
    close_enough: float = 0.035
    """Unless the problem is small, lifts stop once they have brought the bounds this close."""
    as_tight: float = 5e-3
    """Decisions whose bounds are this close to the tightest compete on their true losses."""

    # The choice of a radius.
    sketch_rounds: int = 12
    sketched_states: int = 20
    """A sketch only ranks radii, so it stops early and trusts the cuts of the other states."""
    radii_always_tried: int = 4
    """Over this many radii the cost may stay flat, or rise a little, and only then fall."""
    as_good: float = 2e-3
    """Scores this close do not justify another fit, nor show that larger radii are worse."""

    # Refining a dispatch by its true losses.
    solved_buses: int = 240_000
    """States times buses for one pass of true losses: some seconds, or minutes on a large grid."""
    held_states: int = 1000
    """Of a larger law, a plan holds the states that touch a unit or rating, and so many others."""
    refinements: int = 8
    worthwhile: float = 1e-3
    """A round that promises to save less of the cost than this is not verified."""
    screen_rounds: int = 4
    sketched_screen_rounds: int = 2
    surprising: float = 5e-3
    """A plan is made again, unverified, if new overloads in its screen cost this share of it."""
    searched_origins: int = 4
    searched_additions: int = 16
    """Worse states are sought among the heaviest elements of the few costliest states."""
    whole_fit: int = 10_000
    coarse_states: int = 6
    """Where states times nonzeros exceed the first, a convex fit copies only so many states."""
    lift_share: float = 0.1
    """Of `lift_size`, for a fit that only starts or bounds a refinement."""
    convex_size: int = 40_000
    bounding_pass: int = 4_000_000
    """A bound needs the convex model, and one solve of it for each state. Beyond these, none."""

    def fits_whole(self, states: int, size: int) -> bool:
        return states <= self.coarse_states or states * size <= self.whole_fit

    def solves(self, buses: int) -> int:
        """How many states one pass of true losses may solve."""
        return max(self.solved_buses // buses, 8)
