"""Check a case against itself: how well its buses balance at the voltages that it holds.

A solved case balances in the program that solved it. If it does not here, it was edited since,
exported wrongly, or holds something that the reader does not apply.
"""

from dataclasses import dataclass

import numpy as np

from gridrisk.arrays import Bools, Floats, summed
from gridrisk.grid.ac.circuit import Circuit, Phasors
from gridrisk.grid.case import Case
from gridrisk.grid.topology import islands

ROUNDING_PU = 2e-4
"""How far a stored voltage may be off: files give about four decimals, and angles about two."""
FAR_SHARE = 0.05
FAR_MVA = 100.0
"""A bus is far out beyond the lesser of this, and that share of the load, plus its rounding."""
TIE_PU = 1.001e-4
"""Up to this reactance, a branch with no resistance is a tie between two parts of one bus."""

_REFERENCE = 3


@dataclass(frozen=True)
class Balance:
    worst_mismatch_mva: float
    worst_bus: int
    """Its number. It is among those that are far out, if any is."""
    total_mismatch_mva: float
    buses_far_out: int


def stored_balance(case: Case) -> Balance | None:
    """None if the angles are all alike, as in a case that was never solved.

    What a power flow works out is taken as right: the reactive power of every generator, the
    active power at a reference bus, and the voltage inside a three-winding transformer.
    """
    buses, units, branches, base = case.buses, case.generators, case.branches, case.base_mva
    carrying, running, stars = case.live_branches, case.live_generators, list(case.star_points())
    is_own = case.live_buses & ~np.isin(np.arange(len(buses)), stars)
    if not _has_angles(case, is_own):
        return None
    with np.errstate(all="ignore"):
        circuit = Circuit.of(case, branches.rate_a_mva)
        voltage = _with_star_points(circuit, carrying, buses.vm_pu, buses.va_deg, stars)
        needed = circuit.needed(voltage, circuit.flows(voltage, carrying), case.live_buses)
    if not np.isfinite(needed).all():
        return None

    # PSS/E gives the ends of a tie one voltage, which says nothing of its flow, so they are one.
    is_tie = (branches.r_pu == 0) & (np.abs(branches.x_pu) <= TIE_PU)
    node = islands(case, tuple(np.flatnonzero(~is_tie)))
    needed = base * circuit.at_buses(node, needed)

    def of_units(values: Floats | Bools) -> Floats:
        return summed(node[units.bus], np.where(running, values, 0.0), len(buses))

    reactive = needed.imag * (of_units(running) == 0)
    is_scheduled = of_units(buses.kind[units.bus] == _REFERENCE) == 0
    mismatch = np.hypot((needed.real - of_units(units.p_mw)) * is_scheduled, reactive)
    # Outputs are often edited without solving again, and a dispatch replaces them anyway.
    least = of_units(np.minimum(units.pmin_mw, units.p_mw).clip(max=0))
    most = of_units(np.maximum(units.pmax_mw, units.p_mw))
    unexplained = np.hypot((needed.real - needed.real.clip(least, most)) * is_scheduled, reactive)

    series = np.tile(np.abs(circuit.admittances[1]) * (carrying & ~is_tie), 2)
    rounding = ROUNDING_PU * summed(node[np.append(circuit.start, circuit.end)], series, len(buses))
    far = min(FAR_MVA, FAR_SHARE * (np.abs(case.demand_mva()).sum() or np.inf))
    is_far = unexplained > far + base * rounding
    worst = np.argmax(mismatch * is_far if is_far.any() else mismatch)
    number = int(buses.number[np.argmax(node == worst)])
    return Balance(float(mismatch[worst]), number, float(mismatch.sum()), int(is_far.sum()))


def _has_angles(case: Case, among: Bools) -> bool:
    """Whether the angles differ within an island. Each island has a reference of its own."""
    island, angle = islands(case)[among], case.buses.va_deg[among]
    return len(set(zip(island.tolist(), angle.tolist(), strict=True))) > len(np.unique(island))


def _with_star_points(
    circuit: Circuit, carrying: Bools, vm_pu: Floats, va_deg: Floats, stars: list[int]
) -> Phasors:
    """No current leaves a star point, which gives its voltage from those of its neighbours."""
    voltage: Phasors = vm_pu.astype(complex) * np.exp(1j * np.radians(va_deg))
    voltage[stars] = 0
    from_from, from_to, to_from, to_to = circuit.admittances * carrying
    ends = np.append(circuit.start, circuit.end)
    own = circuit.shunt + circuit.at_buses(ends, np.append(from_from, to_to))
    driven = np.append(from_to * voltage[circuit.end], to_from * voltage[circuit.start])
    fed = [star for star in stars if own[star]]
    voltage[fed] = -circuit.at_buses(ends, driven)[fed] / own[fed]
    return voltage
