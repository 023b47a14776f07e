"""Islands read from a spanning forest, against a search of the graph."""

import numpy as np
import pytest

from gridrisk.grid.network import Network
from gridrisk.grid.topology import Topology
from gridrisk.io.cases.reading import read_case


@pytest.mark.parametrize("already_out", [[], [6, 36, 50, 51]])
def test_a_network_finds_the_islands_that_a_search_finds(already_out):
    case, random = read_case("case118"), np.random.default_rng(0)
    case.branches.in_service[already_out] = False
    network, split = Network.of(case), 0
    for size in np.tile([1, 2, 5, 12], 75):
        out = tuple(sorted(random.choice(186, size, replace=False).tolist()))
        quick, searched = network.topology(case, out, (3,)), Topology.of(case, out, (3,))
        for name, values in vars(searched).items():
            assert np.array_equal(getattr(quick, name), values)
        split += searched.cut_off.any()
    assert 30 < split < 270
