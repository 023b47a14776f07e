"""Hourly AC optimal power flows with ramps and one store, as one program for Ipopt.

It takes a case's data from gridrisk, and nothing else. Voltages are rectangular.
"""

import casadi as ca
import numpy as np


def least_cost(case, load_scales, ramp_mw, store, energy_mwh, initial_mwh, power_mw, efficiency):
    """In $. The store, which is a generator row, ends where it began."""
    buses, units, lines, base = case.buses, case.generators, case.branches, case.base_mva
    program, cost, energy, before = ca.Opti(), 0, initial_mwh, None
    start, end = lines.from_bus.tolist(), lines.to_bus.tolist()
    at_start, at_end, at_unit = (
        ca.sparsify(ca.DM(np.eye(len(buses))[:, rows])) for rows in (start, end, units.bus)
    )
    assert case.live_branches.all()
    assert not lines.shift_deg.any()
    series = 1 / (lines.r_pu + 1j * lines.x_pu)
    own, mutual = series + 0.5j * lines.b_pu, -series / lines.tap
    for scale in load_scales:
        e, f, p, q = (program.variable(n) for n in (len(buses),) * 2 + (len(units),) * 2)
        program.set_initial(e, 1)
        square = e**2 + f**2
        real, imaginary = (
            e[start] * e[end] + f[start] * f[end],
            f[start] * e[end] - e[start] * f[end],
        )
        short_p = (scale * buses.load_mw + buses.shunt_mw * square) / base - at_unit @ p
        short_q = (scale * buses.load_mvar - buses.shunt_mvar * square) / base - at_unit @ q
        for rows, at, y, sign in (start, at_start, own / lines.tap**2, 1), (end, at_end, own, -1):
            flow_p = square[rows] * y.real + real * mutual.real + sign * imaginary * mutual.imag
            flow_q = -square[rows] * y.imag - real * mutual.imag + sign * imaginary * mutual.real
            program.subject_to(flow_p**2 + flow_q**2 <= (lines.rate_a_mva / base) ** 2)
            short_p, short_q = short_p + at @ flow_p, short_q + at @ flow_q
        charge, discharge = program.variable(), program.variable()
        energy = energy + base * (efficiency * charge - discharge / efficiency)
        low, high = units.pmin_mw.copy(), units.pmax_mw.copy()
        low[store], high[store] = -power_mw, power_mw
        program.subject_to([short_p == 0, short_q == 0, f[0] == 0, p[store] == discharge - charge])
        for least, value, most in (
            (buses.vmin_pu**2, square, buses.vmax_pu**2),
            (low / base, p, high / base),
            (units.qmin_mvar / base, q, units.qmax_mvar / base),
            (0, ca.vertcat(charge, discharge), power_mw / base),
            (0, energy, energy_mwh),
            *([] if before is None else [(-ramp_mw / base, p - before, ramp_mw / base)]),
        ):
            program.subject_to(program.bounded(least, value, most))
        for k, curve in enumerate(units.cost):
            (slope,), (constant,) = curve.slopes, curve.intercepts
            cost += curve.quadratic * (base * p[k]) ** 2 + slope * base * p[k] + constant
        before = p
    program.subject_to(energy == initial_mwh)
    program.minimize(cost / 1000)
    program.solver("ipopt", {"print_time": False, "expand": True}, {"print_level": 0, "sb": "yes"})
    return float(program.solve().value(cost))
