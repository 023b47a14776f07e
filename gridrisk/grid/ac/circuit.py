"""The exact AC equations and their limits, in pu. Every AC solution is checked against these."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from gridrisk.arrays import Bools, Floats, Ints, summed
from gridrisk.grid.case import Case

Phasors = NDArray[np.complex128]

LIMIT_TOLERANCE = 1e-5
"""How far past a limit a solution may lie: in pu, radians, or as a share of a rating."""


@dataclass(frozen=True, eq=False)
class Circuit:
    """A case as arrays, with an entry for each row. Those out of service are masked by callers."""

    start: Ints
    end: Ints
    admittances: Phasors
    """Rows of ``Yff, Yft, Ytf, Ytt``."""
    shunt: Phasors
    """The admittance at each bus."""
    demand: Phasors
    unit_bus: Ints
    rating: Floats
    limits_current: Bools
    angle_range: Floats
    voltage_range: Floats
    reactive_range: Floats
    interface_range: Floats
    """Each range is a row of lowest values and a row of highest."""
    members: Ints
    """Which branches make up the interfaces: a row of interfaces and a row of branches."""
    member_sign: Floats

    @classmethod
    def of(cls, case: Case, rating_mva: Floats) -> "Circuit":
        buses, units, branches, base = case.buses, case.generators, case.branches, case.base_mva
        angles = np.array([branches.angle_min_deg, branches.angle_max_deg])
        current, interfaces = branches.limits_current, case.interfaces
        signs = interfaces.matrix if interfaces else np.zeros((0, len(branches)))
        return cls(
            branches.from_bus,
            branches.to_bus,
            np.array(branches.admittances()),
            np.asarray(buses.shunt_mw + 1j * buses.shunt_mvar, dtype=complex) / base,
            case.demand_mva() / base,
            units.bus,
            rating_mva / base,
            np.zeros(len(branches), dtype=bool) if current is None else current,
            np.where(np.abs(angles) < 90, np.radians(angles), [[-np.inf], [np.inf]]),
            np.where(case.live_buses, [buses.vmin_pu.clip(0), buses.vmax_pu], 1.0),
            np.array([units.qmin_mvar, units.qmax_mvar]) / base,
            np.reshape([interfaces.min_mw, interfaces.max_mw] if interfaces else [], (2, -1))
            / base,
            np.array(signs.nonzero()),
            signs[signs.nonzero()],
        )

    def __len__(self) -> int:
        return len(self.demand)

    def flat(self) -> Phasors:
        """Voltages to start from where nothing better is known."""
        return np.ones(len(self)).clip(*self.voltage_range) + 0j

    def rated(self, carrying: Bools) -> Bools:
        """The ratings that hold, in the shape of `loading`."""
        return np.outer([True, True, False], carrying & np.isfinite(self.rating))

    def flows(self, voltage: Phasors, carrying: Bools) -> Phasors:
        """The power that enters each branch: a row for the from ends and a row for the to ends."""
        ends = np.array([voltage[self.start], voltage[self.end]])
        ends[:, ~carrying] = 0.0
        currents = self.admittances[::2] * ends[0] + self.admittances[1::2] * ends[1]
        return ends * currents.conj()

    def needed(self, voltage: Phasors, flows: Phasors, energised: Bools) -> Phasors:
        """The power that each bus needs for its load, its shunt and its branches."""
        own = self.demand + energised * self.shunt.conj() * np.abs(voltage) ** 2
        return own + self.at_buses(self.start, flows[0]) + self.at_buses(self.end, flows[1])

    def at_buses(self, bus: Ints, power: Phasors) -> Phasors:
        total = np.zeros(len(self), dtype=complex)
        np.add.at(total, bus, power)
        return total

    def capacity(self, magnitude: Floats) -> Floats:
        """The most apparent power that each end of each branch may carry at these voltages."""
        ends = np.array([magnitude[self.start], magnitude[self.end]])
        return self.rating * np.where(self.limits_current, ends.clip(1e-3), 1.0)

    def loading(self, voltage: Phasors, flows: Phasors, carrying: Bools) -> Floats:
        """The share used of each branch's three limits: the rating at each end, and the angle."""
        angle = np.angle(voltage[self.start] * voltage[self.end].conj()) * carrying
        low, high = self.angle_range
        beyond = np.maximum(angle - high, low - angle)
        width = np.maximum(high.clip(max=np.pi) - low.clip(-np.pi), 1e-3)
        angles = np.where(carrying & np.isfinite(beyond), 1 + 2 * beyond / width, 0.0)
        return np.vstack([np.abs(flows) / self.capacity(np.abs(voltage)), angles])

    def transfers(self, entering: Phasors) -> Floats:
        """The active power across each interface, given what enters each branch at its from end."""
        interface, branch = self.members
        count = self.interface_range.shape[1]
        return summed(interface, self.member_sign * entering[branch].real, count)

    def transfer_range(self, carrying: Bools) -> Floats:
        """Each interface's limits, less any that demands more than its remaining branches carry.

        No shedding of load could meet such a limit.
        """
        (interface, branch), (low, high) = self.members, self.interface_range
        ratings = np.where(carrying, self.rating, 0.0)[branch] * np.abs(self.member_sign)
        most = summed(interface, ratings, len(low))
        return np.array([np.where(low < most, low, -np.inf), np.where(high > -most, high, np.inf)])

    def within_limits(
        self, voltage: Phasors, flows: Phasors, carrying: Bools, energised: Bools
    ) -> bool:
        magnitude = np.abs(voltage)
        off = energised * np.abs(magnitude - magnitude.clip(*self.voltage_range))
        excess = self.loading(voltage, flows, carrying).max(initial=0) - 1
        transfers = self.transfers(flows[0])
        beyond = np.abs(transfers - transfers.clip(*self.transfer_range(carrying))).max(initial=0)
        return all(each <= LIMIT_TOLERANCE for each in (off.max(), excess, beyond))


def shared_reactive(bus: Ints, limits: Floats, needed: Floats) -> Floats:
    """Share what each bus needs among its units, so that they meet their limits together."""

    def bus_total(values: Floats) -> Floats:
        return summed(bus, values)[bus]

    finite = np.isfinite(limits)
    ample = np.abs(needed[bus]) + bus_total(np.abs(np.where(finite, limits, 0)).sum(axis=0))
    low, high = np.where(finite, limits, np.sign(limits) * ample)
    weight = np.where(bus_total(high - low) > 0, high - low, 1)
    return low + (needed[bus] - bus_total(low)) * weight / bus_total(weight)
