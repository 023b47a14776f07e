"""Seeded: a known history, written in random layouts, is imported as it was or not at all."""

import csv
import io
import random
from datetime import datetime, timedelta

import pytest

from gridrisk.errors import InputError

FIRST = datetime(2023, 5, 14)
LINES = {"1-2": 0, "1-3": 1, "1-5": 2, "2-4": 3, "2-6": 4}
UNITS = {"Elm GT": 38, "Oak ST": 40}
NAMES = "name,generator\nElm*,1\nOak ST,3\n"
FORMS = ["%Y-%m-%d %H:%M", "%d.%m.%Y %H:%M", "%m/%d/%Y %I:%M %p", "%d %b %Y %H:%M"]
HEADINGS = {
    # The last of each is not recognised.
    "name": ["Line", "Asset ID", "equipmentName", "ELEMENT", "Thing"],
    "start": ["Start", "Time Out", "eventStartTime", "Actual Start", "From", "Went Dead"],
    "end": ["End", "Restored", "Event Stop", "End (actual)", "To", "Live Again"],
    "outage_id": ["Outage ID", "mRID", "Event No", "Ref", "Key"],
    "revision": ["Version", "revisionNumber", "Rev"],
    "published": ["Publish Time", "Last Updated", "Issued"],
    "status": ["Status", "eventStatus", "State", "Stage"],
    "outage_type": ["Outage Type", "Category", "unavailabilityType", "Sort"],
}
TIME_DECOYS = [
    *("Timestamp", "Date", "Planned Start", "Scheduled End", "Start (planned)", "Created"),
    *("Crew Called", "Begin", "Finish"),
]


def random_outage(chance):
    first = chance.randrange(70)
    return {
        "name": chance.choice([*LINES, *UNITS]),
        "start": first,
        "end": first + chance.randint(1, 9),
        "status": chance.choice(["Active", "Completed", "Closed", "Cancelled", "Withdrawn"]),
        "outage_type": chance.choice(["Forced", "Unplanned", "Fault", "Planned"]),
    }


def random_reports(chance, ranked_by):
    """Every report of eight outages, and the elements and hours that are truly out."""
    reports, truth = [], set()
    for number in range(8):
        versions = [random_outage(chance) for _ in range(chance.randint(1, 3) if ranked_by else 1)]
        last, is_serial = versions[-1], chance.random() < 0.5
        outage_id = number if is_serial else f"f3c1-77ab-90de-{number:04}"
        for n, version in enumerate(versions):
            name = last["name"] if is_serial or ranked_by == ["published"] else version["name"]
            life = {"outage_id": outage_id, "revision": 8 + n, "published": 80 + 9 * n}
            reports.append(version | life | {"name": name})
        if last["status"] not in ("Cancelled", "Withdrawn") and last["outage_type"] != "Planned":
            element = (LINES | UNITS)[last["name"]]
            truth |= {(element, hour) for hour in range(last["start"], last["end"])}
    chance.shuffle(reports)
    return reports, truth


def random_list(chance):
    """The text of a list, the ``--column`` flags that its user gives, and the truth."""
    ranked_by = chance.choice([[], ["revision"], ["published"], ["revision", "published"]])
    reports, truth = random_reports(chance, ranked_by)
    form = chance.choice(FORMS)

    def moment(hour):
        return (FIRST + timedelta(hours=hour)).strftime(form)

    columns, named = {}, {}
    for role in ["name", "start", "end", "outage_id", "status", "outage_type", *ranked_by]:
        heading = chance.choice(HEADINGS[role])
        spell = moment if role in ("start", "end", "published") else str
        columns[heading] = [spell(report[role]) for report in reports]
        if chance.random() < (0.7 if heading == HEADINGS[role][-1] else 0.2):
            named[role] = heading
    for heading in chance.sample(TIME_DECOYS, chance.randint(0, 3)):
        # Beside an unknown heading that nobody names, a plain Begin or Finish is simply a lie.
        role = {"Begin": "start", "Finish": "end"}.get(heading)
        if not (role and HEADINGS[role][-1] in columns and role not in named):
            shift = chance.choice([-3, -2, 2, 3])
            columns[heading] = [moment(report["start"] + shift) for report in reports]
    decoys = {"Type": ["Line", "Cable"], "Time": ["09:15", "17:40"], "Cause": ["Wind", "Ice"]}
    for heading in chance.sample(sorted(decoys), chance.randint(0, 3)):
        columns[heading] = chance.choices(decoys[heading], k=len(reports))

    header = chance.sample(sorted(columns), len(columns))
    text = io.StringIO()
    text.write(chance.choice(["", "Outage report\n\n", "# synthetic, for a test\n"]))
    rows = zip(*(columns[heading] for heading in header), strict=True)
    csv.writer(text, delimiter=chance.choice(",;\t|")).writerows([header, *rows])
    return text.getvalue(), named, truth


@pytest.mark.parametrize("seed", range(3))
def test_the_import_gives_the_true_history_or_stops(read, seed):
    chance, imported = random.Random(seed), 0
    for _ in range(100):
        text, named, truth = random_list(chance)
        try:
            log = read(text, names=NAMES, columns=named, end="2023-05-18")
        except InputError:
            continue
        imported += 1
        spans = log.spans().tolist()
        found = {(element, hour) for element, first, stop in spans for hour in range(first, stop)}
        assert found == truth, (text, named, log.warnings)
    assert imported >= 40  # Always stopping would pass too.
