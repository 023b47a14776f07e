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
    as_good: float = 2e-3
    """A Z⁰ decision this close to its lower bound is not worth lifting."""
