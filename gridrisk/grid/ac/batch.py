"""Many power flows near one solved point, on one factorisation.

An outage, or a bus that gives up its voltage, changes only a few rows of the Jacobian. So each
flow runs Newton's method on the factors of the intact one, corrected for those rows, and factors
again only if that converges slowly.
"""

from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from gridrisk.arrays import Bools, Floats, Ints
from gridrisk.grid.ac.circuit import Circuit, Phasors
from gridrisk.grid.ac.jacobian import Admittance, Jacobian

TOLERANCE_PU = 1e-8
MOST_STEPS = 40
SLOW = 0.5
"""A step that leaves this share of the mismatch calls for new factors."""
MOST_SETBACKS = 3
"""A flow has diverged once so many steps on new factors have left the mismatch larger."""
SETTLED_PU = 1e-2
"""Below this mismatch, it is clear enough which buses have run out of reactive power."""


@dataclass(frozen=True, eq=False)
class Loading:
    """What one power flow is asked. All but ``carrying`` have an entry for each bus."""

    carrying: Bools
    energised: Bools
    """Other buses are left out."""
    supply: Phasors
    """Generation before the slack. Its reactive part counts only where no voltage is held."""
    slack_share: Floats
    holding: Bools
    """The buses that keep the voltage that they have in the solved point."""

    @property
    def balances(self) -> Bools:
        """Whether each bus's active balance holds, and beside that its reactive balance."""
        used = self.energised.repeat(2)
        used[1::2] &= ~self.holding
        return used


class PowerFlows:
    """For one thread. No flow depends on those before it."""

    def __init__(self, circuit: Circuit, voltage: Phasors, island: Ints, intact: Loading) -> None:
        """Raises `RuntimeError` if the Jacobian at ``voltage`` is singular."""
        self.circuit, self.voltage, self.island, self.intact = circuit, voltage, island, intact
        # The best-connected bus is the least likely to be cut off.
        degree = np.bincount(np.append(circuit.start, circuit.end), minlength=len(circuit))
        order = np.argsort(-degree, kind="stable")
        references = order[np.unique(island[order], return_index=True)[1]]
        # An island with nothing to share out needs no reference, and its slack is 0.
        slacks = 2 * len(circuit) + np.arange(len(references))
        pinned = np.where(intact.energised[references], 2 * references, slacks)
        self._admittance, self._used = Admittance(circuit, intact.carrying), intact.balances
        self._jacobian = Jacobian(
            self._admittance, voltage, island, pinned, self._used, intact.slack_share
        )

    def solve(
        self, loading: Loading, reactive: Floats | None = None
    ) -> tuple[Phasors, Floats] | None:
        """The voltages and each island's slack, or None if they do not converge.

        A bus that leaves its ``reactive`` range gives up its voltage.
        """
        with suppress(RuntimeError, np.linalg.LinAlgError), np.errstate(all="ignore"):
            return self._newton(loading, reactive)
        return None

    def _newton(self, loading: Loading, reactive: Floats | None) -> tuple[Phasors, Floats] | None:
        circuit, jacobian, share = self.circuit, self._jacobian, loading.slack_share
        lost, used = np.flatnonzero(loading.carrying != self.intact.carrying), loading.balances
        self._admittance.take_out(lost)
        changed = used != self._used
        ends = np.append(circuit.start[lost], circuit.end[lost])
        changed.reshape(-1, 2)[ends] |= used.reshape(-1, 2)[ends]
        step = jacobian.corrected(np.flatnonzero(changed), used, share)

        width, held = len(used), np.flatnonzero(loading.holding & loading.energised)
        low, high = (-np.inf, np.inf) if reactive is None else reactive[:, held]
        voltage, net = self.voltage, circuit.demand - loading.supply
        mismatch, slack = np.zeros(jacobian.size), np.zeros(jacobian.size - width)
        previous, is_fresh, setbacks = np.inf, False, 0
        for _ in range(MOST_STEPS):
            short = voltage * (self._admittance.matrix @ voltage).conj() + net
            short.real -= share * (slack[self.island] if len(slack) > 1 else slack)
            np.multiply(short.view(float), used, out=mismatch[:width])
            size = np.abs(mismatch).max()
            if size <= SETTLED_PU:
                q = short.imag[held] + loading.supply.imag[held]
                beyond = q - np.minimum(np.maximum(q, low), high)
                exhausted = (np.abs(beyond) > max(size, TOLERANCE_PU)) & ~used[2 * held + 1]
                if exhausted.any():
                    buses, rows = held[exhausted], 2 * held[exhausted] + 1
                    net.imag[buses] = circuit.demand.imag[buses] - (q - beyond)[exhausted]
                    used[rows] = changed[rows] = True
                    step = jacobian.corrected(np.flatnonzero(changed), used, share)
                    mismatch[rows], previous = beyond[exhausted], np.inf
                    size = np.abs(mismatch).max()
                elif size <= TOLERANCE_PU:
                    return voltage, slack
            setbacks += is_fresh and size > previous
            if setbacks == MOST_SETBACKS or not size < 1e4:
                return None
            if is_fresh := size > SLOW * previous:
                step = jacobian.factored(voltage, used, share)
            change, previous = step(mismatch), size
            # Cayley's form of the exponential is cheaper, and it too turns without stretching.
            half = 0.5j * change[:width].view(complex).conj()
            voltage, slack = voltage * (1 - half) / (1 + half), slack - change[width:]
        return None
