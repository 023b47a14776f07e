"""AC losses from an independent model solved by Ipopt (PGLib v23.07, RATE_A, φ = 100)."""

P_MW = {
    "case14": [249.461, 23.963, 0.0, 0.0, 0.0],
    "case30": [206.463, 91.785, 0.0, 0.0, 0.0, 0.0],
}
# The MW plus Mvar lost with each branch row out, and with each generator row out. The rest lose 0.
# Redispatch has a reserve of 10% of Pmax.
# fmt: off
LOSSES = {
    ("case14", "droop"): (
        {1: 137.2, 3: 1.44},
        {1: 200.28, 2: 4.1, 3: 8.01},
    ),
    ("case14", "saturating"): (
        {1: 137.2, 3: 1.44},
        {1: 200.28, 2: 4.1, 3: 8.01},
    ),
    ("case14", "redispatch"): (
        {1: 197.81, 3: 0.72},
        {1: 229.23, 2: 4.1, 3: 6.97},
    ),
    ("case30", "droop"): (
        {1: 81.39, 2: 86.22, 3: 0.72, 4: 83.16, 5: 15.21, 6: 1.81, 7: 17.94, 9: 0.49, 10: 0.12,
         15: 1.4, 34: 5.8, 36: 6.69, 38: 0.69},
        {1: 192.27, 2: 81.06, 3: 0.68, 4: 0.01},
    ),
    ("case30", "saturating"): (
        {1: 81.39, 2: 86.22, 4: 83.16, 5: 13.41, 7: 17.94, 34: 5.8, 36: 6.59, 38: 0.69},
        {1: 192.27, 2: 81.06, 3: 0.51},
    ),
    ("case30", "redispatch"): (
        {1: 95.65, 2: 105.79, 4: 100.33, 5: 13.41, 7: 13.58, 34: 5.8, 36: 6.59, 38: 0.69},
        {1: 192.27, 2: 81.06, 3: 0.51},
    ),
}
# fmt: on
BEST_COST = {"case14": 4071.4, "case30": 12207.5}
"""The least known under droop, with nothing out at a chance of (1 − 0.1/M)^M for M branches, and
the rest spread evenly over the single outages."""
