"""A textbook power flow to check others against. It shares no arithmetic with gridrisk.

Newton's method in rectangular coordinates, on dense matrices: for connected cases of up to a few
hundred buses. Every bus with a generator in service holds its voltage, and the reference bus takes
the whole mismatch.
"""

from typing import NamedTuple

import numpy as np


class Solution(NamedTuple):
    voltage_pu: np.ndarray
    """Complex, for each bus; 0 at an isolated one."""
    from_mva: np.ndarray
    """MW + j·Mvar into each branch row at its from end; 0 if it is out of service."""
    to_mva: np.ndarray
    generation_mva: np.ndarray
    """MW + j·Mvar generated at each bus."""


def solve(case) -> Solution:
    buses, units, branches = case.buses, case.generators, case.branches
    size, base = len(buses), case.base_mva
    ends = np.column_stack([branches.from_bus, branches.to_bus])
    two_ports = np.zeros((len(branches), 2, 2), dtype=complex)
    admittance = np.diag(buses.shunt_mw + 1j * buses.shunt_mvar) / base
    for row in np.flatnonzero(case.live_branches):
        two_ports[row] = _two_port(branches, row)
        admittance[np.ix_(ends[row], ends[row])] += two_ports[row]

    scheduled = -case.demand_mva() / base
    set_point, held = np.ones(size), np.zeros(size, dtype=bool)
    for row in np.flatnonzero(case.live_generators):
        scheduled[units.bus[row]] += units.p_mw[row] / base
        set_point[units.bus[row]], held[units.bus[row]] = units.vm_pu[row], True

    (reference,) = np.flatnonzero(buses.kind == 3)
    voltage = case.live_buses * set_point * np.exp(1j * np.radians(buses.va_deg[reference]))
    free = np.tile(case.live_buses & (buses.kind != 3), 2)
    for _ in range(30):
        current = admittance @ voltage
        power = voltage * current.conj()
        error = power - scheduled
        second = np.where(held, np.abs(voltage) ** 2 - set_point**2, error.imag)
        residual = np.r_[error.real, second][free]
        if np.abs(residual).max() < 1e-10:
            terminal = voltage[ends]
            flows = base * terminal * np.einsum("rij,rj->ri", two_ports, terminal).conj()
            return Solution(voltage, flows[:, 0], flows[:, 1], base * power + case.demand_mva())
        own, other = np.diag(current.conj()), voltage[:, None] * admittance.conj()
        of_power = np.hstack([own + other, 1j * (own - other)])
        of_square = 2 * np.hstack([np.diag(voltage.real), np.diag(voltage.imag)])
        jacobian = np.vstack([of_power.real, np.where(held[:, None], of_square, of_power.imag)])
        step = np.zeros(2 * size)
        step[free] = np.linalg.solve(jacobian[np.ix_(free, free)], residual)
        voltage = voltage - step[:size] - 1j * step[size:]
    raise ArithmeticError(f"{case.name}: the power flow did not converge")


def _two_port(branches, row):
    """A symmetric π section behind an ideal transformer at the from end."""
    series = 1 / complex(branches.r_pu[row], branches.x_pu[row])
    section = series * np.array([[1, -1], [-1, 1]]) + 0.5j * branches.b_pu[row] * np.eye(2)
    ratio = branches.tap[row] * np.exp(1j * np.radians(branches.shift_deg[row]))
    transformer = np.diag([1 / ratio, 1])
    return transformer.conj() @ section @ transformer
