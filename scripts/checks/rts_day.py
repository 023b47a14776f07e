"""Plan a day of RTS-GMLC, and set its generation cost beside the published schedule's.

python -m scripts.checks.rts_day FOLDER [--day 2020-07-15] [--result out/rts-day/result.json]

FOLDER has RTS_GMLC.m, branch.csv and gen.csv, and in july/ the day-ahead series and PLEXOS's
solution. With --result, a schedule that has been planned already is read.
"""

import argparse
import json
from datetime import date, timedelta
from pathlib import Path

import numpy as np
import pandas as pd

import gridrisk


def planned(folder, day):
    def series(*kinds):
        return [folder / "july" / f"DAY_AHEAD_{kind}.csv" for kind in kinds]

    result = gridrisk.schedule(
        folder / "RTS_GMLC.m",
        prior=[folder / "branch.csv", folder / "gen.csv"],
        loads=series("regional_Load")[0],
        available=series("wind", "pv"),
        fixed=series("hydro", "rtpv"),
        commitment=folder / "july" / "PLEXOS_DA_solution_commitment.csv",
        ramp=folder / "gen.csv",
        from_=day,
        to=day + timedelta(days=1),
        progress=print,
    )
    return json.loads(gridrisk.to_json(result))


def main(arguments=None):
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--day", type=date.fromisoformat, default=date(2020, 7, 15))
    parser.add_argument("--result", type=Path)
    given = parser.parse_args(arguments)
    result = (
        json.loads(given.result.read_bytes()) if given.result else planned(given.folder, given.day)
    )
    units, periods = gridrisk.read_case(given.folder / "RTS_GMLC.m").generators, result["periods"]
    times = pd.to_datetime([each["time"] for each in periods])

    def published(kind):
        path = given.folder / "july" / f"PLEXOS_DA_solution_{kind}.csv"
        table = pd.read_csv(path, index_col="time", parse_dates=True)
        return table.loc[times].reindex(columns=list(units.name), fill_value=0).to_numpy()

    def ours(key):
        return np.array([[unit[key] for unit in each["generators"]] for each in periods])

    theirs, running = published("generation"), ours("in_service")
    fuelled = np.array([any(cost.slopes) for cost in units.cost])
    plans = {"Published": theirs, "Economic, in AC": ours("economic_p_mw"), "Planned": ours("p_mw")}
    print(f"The published cost file sums to ${published('cost').sum():,.0f}.\n")
    print("| Schedule | $ on the cost curves | MWh | MWh that cost nothing |\n|---|---|---|---|")
    for name, p_mw in plans.items():
        cost = sum(units.cost[k].at(p_mw[t, k]) for t, k in np.argwhere(running))
        print(f"| {name} | {cost:,.0f} | {p_mw.sum():,.0f} | {p_mw[:, ~fuelled].sum():,.0f} |")
    short = [each["intact"] for each in periods if each["intact"]["buses"]]
    print(
        f"\n{len(short)} periods have a shortfall: at most "
        f"{max((x['shed_mw'] for x in short), default=0):.1f} MW and "
        f"{max((x['reactive_mvar'] for x in short), default=0):.1f} Mvar."
    )


if __name__ == "__main__":
    main()
