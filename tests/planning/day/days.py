"""Short ways to plan a few periods."""

from datetime import datetime, timedelta
from pathlib import Path

import numpy as np

import gridrisk

SCENARIOS = Path(__file__).parents[3] / "scenarios"
DAY, LOG5 = SCENARIOS / "day", SCENARIOS / "case5.h5"
START = datetime(2025, 6, 17)
NOTHING_FAILS = {"method": "robust", "k": 0}
STORAGE = "generator,energy_mwh,initial_mwh,final_mwh,charge_mw,discharge_mw,efficiency\n"


def written(folder, name, text):
    (path := folder / name).write_text(text, encoding="utf-8")
    return path


def series(folder, values, heading="total", name="loads.csv"):
    rows = (f"{START + timedelta(hours=n)},{value}\n" for n, value in enumerate(values))
    return written(folder, name, f"time,{heading}\n" + "".join(rows))


def schedule(folder, loads_mw, case="case5", log=LOG5, **options):
    return gridrisk.schedule(case, log, **{"loads": series(folder, loads_mw), "jobs": 1} | options)


def outputs(result):
    """MW, by period and unit."""
    return np.array([[unit.p_mw for unit in period.generators] for period in result.periods])
