from dataclasses import replace

import numpy as np
import pytest
from scipy.spatial.distance import cdist, pdist

from gridrisk.io.cases.reading import read_case
from gridrisk.planning.result import Group
from gridrisk.report.dispatch.layout import place
from gridrisk.report.dispatch.network_map import network_map
from gridrisk.report.dispatch.page import dispatch_page
from tests.report.pages import Page


def lattice(side):
    nodes = np.arange(side * side).reshape(side, side)
    pairs = (nodes[:, :-1], nodes[:, 1:]), (nodes[:-1], nodes[1:])
    return np.vstack([np.column_stack([a.ravel(), b.ravel()]) for a, b in pairs])


def test_case118_has_room_for_every_number_and_keeps_neighbours_near():
    branches = read_case("case118").branches
    ends = np.column_stack([branches.from_bus, branches.to_bus])
    points = place(118, ends, 900, 680, gap=38)
    lengths = np.linalg.norm(points[ends[:, 0]] - points[ends[:, 1]], axis=1)
    assert pdist(points).min() > 30
    assert lengths.mean() < pdist(points).mean() / 4  # At random, the two would be equal.


@pytest.mark.parametrize(
    ("count", "ends"),
    [
        (1, []),
        (2, [(0, 1), (1, 0)]),
        (3, []),
        (4, [(0, 1), (1, 2), (2, 3), (3, 3)]),
        (6, [(0, 1), (2, 3), (3, 4)]),
        (9, [(0, leaf) for leaf in range(1, 9)]),
    ],
)
def test_odd_graphs_get_distinct_points_in_the_box(count, ends):
    points = place(count, np.array(ends, dtype=int).reshape(-1, 2), 900, 300, gap=40)
    assert points.shape == (count, 2)
    assert ((points >= 0) & (points <= (900, 300))).all()
    assert (pdist(points) > 30).all()


def test_no_bus_hides_on_a_branch_that_passes_it():
    branches = read_case("case73").branches
    ends = np.column_stack([branches.from_bus, branches.to_bus])
    points = place(73, ends, 900, 570, gap=38)
    for pair in ends:
        along = np.linspace(*points[pair], 50)
        assert cdist(along, np.delete(points, pair, axis=0)).min() > 10  # A bus's radius.


def test_colours_follow_risk_and_parallel_circuits_are_apart(hedged):
    first = hedged.branches[0]
    twin = replace(first, row=7, circuit=2, from_bus=first.to_bus, to_bus=first.from_bus)
    branches = tuple(replace(b, in_service=b.row != 6) for b in (*hedged.branches, twin))
    elements = tuple(
        replace(hedged.elements[0], row=row, risk=risk)
        for row, risk in enumerate((4000, 500, 20, 9), start=1)
    )
    lettered = {"A": Group(branches=(1,), generators=()), "B": Group(branches=(7,), generators=())}
    drawn = network_map(replace(hedged, branches=branches, elements=elements), lettered)
    strokes = sorted(drawn.strokes, key=lambda stroke: stroke.title)
    grades = ["high", "middle", "low", "none", "none", "off", "none"]
    assert [stroke.grade for stroke in strokes] == grades
    assert drawn.legend[:2] == (("high", "$1,000/h or more"), ("middle", "$100/h to $1,000/h"))
    assert strokes[0].path != strokes[6].path
    assert pdist([(tag.x, tag.y) for tag in drawn.tags])[0] > 15


def test_units_are_graded_at_their_buses_and_a_group_colours_every_member(redispatched):
    risks = {("generator", 3): 500, ("branch", 6): 4000}  # The second stands for unit 5 too.
    elements = tuple(replace(e, risk=risks.get((e.kind, e.row), 0)) for e in redispatched.elements)
    lettered = {"A": Group(branches=(), generators=(3,))}
    drawn = network_map(replace(redispatched, elements=elements), lettered)
    assert [bus.grade for bus in drawn.buses] == ["none", "none", "middle", "none", "high"]
    assert [grade for grade, _ in drawn.legend] == ["high", "middle", "none"]
    assert "generator 3, risk $500/h" in drawn.buses[2].title
    (tag,) = drawn.tags
    assert cdist([(tag.x, tag.y)], [(bus.x, bus.y) for bus in drawn.buses]).argmin() == 2


def test_a_large_network_makes_a_small_page(hedged):
    bus, branch = replace(hedged.buses[0], name=None), replace(hedged.branches[0], name=None)
    buses = tuple(replace(bus, bus=number + 1) for number in range(2500))
    branches = tuple(
        replace(branch, row=row, from_bus=a + 1, to_bus=b + 1)
        for row, (a, b) in enumerate(lattice(50).tolist(), start=1)
    )
    elements = tuple(replace(hedged.elements[0], row=b.row, risk=1e4 / b.row) for b in branches)
    html = dispatch_page(replace(hedged, buses=buses, branches=branches, elements=elements))
    assert len(html) < 550_000
    assert "4,890 more, of which 500 are here; branches.csv" in Page(html).text("ac-check")
