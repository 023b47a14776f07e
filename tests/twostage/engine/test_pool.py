"""The worst distribution over known states, against the risk that its dual gives."""

import numpy as np
import pytest

from gridrisk.twostage.ambiguity import Ambiguity, Distribution
from gridrisk.twostage.engine.pool import Pool, moved, tail_mean


@pytest.mark.parametrize("radius", [1e-6, 5e-4, 0.5])
@pytest.mark.parametrize("cvar", [None, 0.05])
def test_weights_below_the_solvers_tolerance_still_give_the_worst_distribution(radius, cvar):
    random = np.random.default_rng(0)
    weights = {(): 1.0} | {(k,): 10 ** random.uniform(-14, -3) for k in range(300)}
    total = sum(weights.values())
    centre = Distribution.from_weights({state: w / total for state, w in weights.items()})
    ambiguity = Ambiguity(centre, radius, cvar=cvar)
    pool = Pool(ambiguity, [(k, k + 1) for k in range(0, 300, 7)])
    losses = np.array([len(state) ** 2 * random.random() for state in pool.states])
    worst = moved(centre, pool.moves(losses))
    reached = losses[[pool.index[state] for state in worst.states]]
    risk = tail_mean(reached, worst.weights, ambiguity.tail)
    assert risk == pytest.approx(pool.risk(losses)[0], rel=1e-4)
