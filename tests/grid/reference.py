"""Values from an independent implementation (PGLib v23.07, soc, φ = 100), and models to test on."""

from collections import Counter
from functools import cache

from gridrisk.grid.convex.model import build_model
from gridrisk.grid.snapshot import Snapshot, default_penalty_per_mw
from gridrisk.io.cases.reading import read_case
from gridrisk.twostage.ambiguity import Distribution

# The synthetic logs behind the values: periods with nothing out, then the 0-based branch rows out
# in each other period.
# fmt: off
LOGS = {
    "case5": (17, [2, 2, (0, 3)]),
    "case14": (94, [2, 3, 13, 15, 18, (9, 17)]),
    "case30": (96, [6, 7, 29, (17, 25)]),
    "case118": (902, [
        *[90] * 5, *[98] * 3,
        *[44, 85, 89, 101, 110, 113, 116, 133, 136, 147, 153, 155, 158, 178, 182, 183, 184] * 2,
        8, 18, 23, 24, 26, 27, 28, 30, 34, 37, 41, 42, 43, 45, 46, 48, 50, 53, 61, 64, 67, 68, 73,
        74, 75, 76, 77, 78, 80, 83, 84, 88, 94, 95, 100, 106, 115, 118, 119, 121, 122, 124, 126,
        127, 132, 135, 139, 141, 144, 166, 173, 174, 185, (24, 110), (45, 178), (152, 175),
    ]),
}
# fmt: on


@cache
def model_of(name, network="soc"):
    case = read_case(name)
    return build_model(Snapshot.of(case, default_penalty_per_mw(case, 100)), network)


def centre_of(name):
    intact, outages = LOGS[name]
    counts = Counter(rows if isinstance(rows, tuple) else (rows,) for rows in outages)
    return Distribution.from_weights({(): intact, **counts})


SAA = {"case5": 102120.0, "case14": 2536.0, "case30": 6803.6, "case118": 114321.4}
ROBUST = [
    ("case5", 1, 22409.7),
    ("case5", 2, 1618177.4),
    ("case14", 1, 226333.8),
    ("case14", 2, 554345.5),
    ("case30", 1, 456152.6),
    ("case30", 2, 1373328.6),
    ("case118", 1, 2808753.2),
]
# Case, radius, budget, CVaR tail and the optimum by enumeration.
EXACT = [
    ("case5", 0.001, None, None, 104034.3),
    ("case5", 0.01, None, None, 115057.7),
    ("case5", 0.1, None, None, 194262.9),
    ("case5", 0.01, None, 0.1, 911760.9),
    ("case14", 0.001, 2, None, 3169.0),
    ("case14", 0.01, 2, None, 6001.8),
    ("case14", 0.1, 2, None, 31026.2),
    ("case14", 0.01, 2, 0.1, 32913.0),
    ("case30", 0.001, 2, None, 7956.4),
    ("case30", 0.01, 2, None, 15422.0),
    ("case30", 0.1, 2, None, 76980.0),
    ("case30", 0.01, 2, 0.1, 77053.2),
]
# Case, radius, and the Z⁰ and Z̃¹ bounds with no budget.
BOUNDS = [
    ("case5", 0.001, 104087.7, 104034.3),
    ("case5", 0.01, 119460.5, 115339.2),
    ("case14", 0.001, 3319.9, 3169.1),
    ("case14", 0.01, 8540.9, 6513.9),
    ("case30", 0.001, 8273.1, 8003.4),
    ("case30", 0.01, 19664.3, 16413.2),
]
# The MW of each generator row that runs, and the imbalance with these rows out (None: all).
# fmt: off
RECOURSE = {
    "case5": (
        {1: 39.99, 2: 169.97, 3: 519.9, 4: 32.32, 5: 239.89},
        {(): 0.0, (1,): 1.243, (2,): 0.658, (3,): 0.014, (1, 2): 347.105, (6,): 0.976,
         None: 1253.432},
    ),
    "case14": (
        {1: 274.68},
        {(): 0.0, (1,): 286.79, (2,): 1.811, (3,): 5.861, (1, 2): 533.765, (20,): 0.0,
         None: 559.368},
    ),
    "case30": (
        {1: 265.85, 2: 36.53},
        {(): 0.0, (1,): 164.576, (2,): 171.289, (3,): 0.0, (1, 2): 441.824, (41,): 0.0,
         None: 514.102},
    ),
    "case118": (
        {5: 365.96, 11: 60.26, 12: 456.27, 14: 15.99, 20: 18.82, 21: 209.79, 22: 49.86, 25: 289.75,
         26: 183.45, 29: 288.11, 30: 650.24, 37: 478.85, 40: 599.26, 45: 614.32, 46: 101.6},
        {(): 0.0, (1,): 0.0, (2,): 0.0, (3,): 0.0, (1, 2): 63.0, (186,): 0.0, None: 7829.309,
         (9,): 496.35, (38,): 179.844, (66,): 0.0, (66, 67): 0.0, (104,): 46.544},
    ),
}
# fmt: on
