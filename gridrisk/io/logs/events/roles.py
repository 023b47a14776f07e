"""The roles that the columns of an event list play, and their usual headings.

Each pattern matches a whole heading that has been cut down to lower-case letters and digits.
"""

import re
from enum import IntEnum
from functools import lru_cache
from typing import NamedTuple

from gridrisk.io.tables.headers import simplified, unbracketed


class Standing(IntEnum):
    """How strong a column's claim to a role is. Only equals have to agree."""

    LAST_RESORT = 0
    VAGUE = 1
    PLANNED = 2
    PLAIN = 3
    ACTUAL = 4
    NAMED = 5


class Headings(NamedTuple):
    plain: str
    vague: str = ""
    """Headings that often mean something else."""
    last_resort: str = ""


_EVENT = "(?:outage|event|unavailability|interruption|incident|disturbance|curtailment)"
_MESSAGE = "(?:message|msg|document|doc|record|report|notice|umm|ticket|request)"
_ACTUAL = "(?:actual|realised|realized)"
_PLANNED = (
    "(?:planned|plan|scheduled|sched|expected|estimated|forecast|requested|proposed|anticipated"
    "|projected|approved|target|original)"
)
_WHEN = "(?:date|time|stamp|dttm|dt|ts|day|hour|at|on|of|and|utc|gmt|local|ces?t|[ecmp][sdp]t)"
_AROUND = f"(?:{_WHEN}|{_EVENT}|{_ACTUAL}|{_PLANNED}|interval|period|act|est)*"
_NUMBER = "(?:number|num|no|nr)"
_UNITS = "(?:minutes|mins?|hours|hrs?|h|seconds|secs?|s|days)"
_BRANCH = "(?:transmissionline|line|branch|element|facility|equipment|asset)"
_UNIT = "(?:generator|gen|machine|(?:generating|generation|production|affected|bm)?unit)"
_POWER = "(?:capacity|cap|power|mw|mva|percent|pct)"

ROLES = {
    "start": Headings(
        f"{_AROUND}(?:start(?:ed|s|ing)?|beg[iau]n(?:s|ning)?|out|outofservice|trip|onset|since"
        f"|(?:valid|effective|unavailable|out)?from){_AROUND}|{_ACTUAL}?{_EVENT}{_WHEN}+",
        vague="date|day|time|datetime|dateandtime",
        last_resort="timestamp",
    ),
    "end": Headings(
        f"{_AROUND}(?:end(?:ed|s|ing)?|stop(?:ped)?|finish(?:ed)?|in|restor(?:ed?|ation)"
        f"|return(?:ed)?(?:toservice)?|(?:valid|effective|unavailable|out)?(?:to|until|till))"
        f"{_AROUND}"
    ),
    "interval": Headings(
        f"{_AROUND}(?:period|interval|window|range|span|timeframe|dates|when|start(?:to|and)?end"
        f"|from(?:to|until)){_AROUND}"
    ),
    "start_time": Headings(""),  # The cells tell a time of day from a date, and the heading cannot.
    "end_time": Headings(""),
    "duration": Headings(
        f"{_AROUND}(?:duration(?:(?:in)?{_UNITS})?|{_UNITS}out){_AROUND}", vague="minutes|hours"
    ),
    "timezone": Headings("timezone|tz"),
    "name": Headings(
        f"name|(?:{_BRANCH}|circuit|utility|resource)name|(?:{_BRANCH}|resource)(?:id|code)"
        "|transmissionline|line|element|facility|equipment|asset|(?:affected|transmission)asset"
    ),
    "row": Headings(f"row|branch(?:row|{_NUMBER})?"),
    "from_bus": Headings(f"f(?:rom)?bus{_NUMBER}?|busfrom|fromnode|bus[1a]", vague="from"),
    "to_bus": Headings(f"to?bus{_NUMBER}?|busto|tonode|bus[2b]", vague="to"),
    "third_bus": Headings(f"(?:third|tertiary|last|k)bus{_NUMBER}?|bus[3ck]"),
    "circuit": Headings(f"(?:circuit|ckt|cct)(?:id|{_NUMBER})?"),
    "generator": Headings(f"{_UNIT}row|(?:generator|gen){_NUMBER}?"),
    "bus": Headings(f"{_UNIT}?bus(?:id|{_NUMBER})?", vague="busname"),
    "unit_id": Headings(f"{_UNIT}id|unit{_NUMBER}?|machine", vague="id"),
    "unit_name": Headings(
        f"{_UNIT}name|duid|(?:generating|generation|production|affected|bm)unit|resource",
        vague="(?:power)?(?:plant|station)(?:name)?",
    ),
    "outage_type": Headings(
        f"(?:{_EVENT}|business)(?:type|category|kind|class|classification|nature)(?:code)?"
        f"|(?:type|category|kind|nature)(?:of{_EVENT})?|planned(?:or)?(?:unplanned|forced)"
        "|(?:unplanned|forced)(?:or)?planned",
        vague="class|classification|nature|priority",
        last_resort=f"{_EVENT}?status",
    ),
    "planned": Headings("(?:is)?(?:planned|scheduled)"),
    "forced": Headings("(?:is)?(?:forced|unplanned|automatic)"),
    "cause": Headings(f"(?:{_EVENT}|primary)?(?:cause|reason)(?:code|category|description)?"),
    "outage_id": Headings(
        f"(?:{_EVENT}|{_MESSAGE})(?:id|mrid|identifier|ref|reference|{_NUMBER})|mrid",
        vague=f"id|(?:ref|reference){_NUMBER}?|ticket",
    ),
    "revision": Headings(
        f"(?:{_EVENT}|{_MESSAGE})?(?:revision|version|rev|ver|amendment)(?:id|code|{_NUMBER})?"
    ),
    "published": Headings(
        f"(?:{_MESSAGE}|{_WHEN}|last)*(?:publish(?:ed|ing)?|publication|issued?|posted|updated?"
        f"|modified|changed|revised){_WHEN}*|(?:{_MESSAGE}|reported|version){_WHEN}+|reported"
        f"|(?:asof|asat|snapshot){_WHEN}*",
        vague=f"{_WHEN}*(?:created|creation|entered|logged|received|submitted){_WHEN}*",
        last_resort="timestamp",
    ),
    "status": Headings(
        f"(?:{_EVENT}|{_MESSAGE}|current|approval)?status(?:code)?|(?:{_EVENT}|{_MESSAGE})state",
        vague="state",
    ),
    "cancelled": Headings("(?:is)?(?:cancell?ed|withdrawn|deleted|void)(?:flag)?"),
    "installed": Headings(
        f"(?:installed|nominal|normal|rated|nameplate|max|maximum){_POWER}*|(?:resource)?pmax(?:mw)?",
        vague="capacity(?:mw)?",
    ),
    "available": Headings(f"{_POWER}*(?:available|avail|remaining){_POWER}*"),
    "unavailable": Headings(
        f"{_POWER}*(?:unavailable|unavail|curtail(?:ment|ed)|reduction|derat(?:ed?|ing)){_POWER}*"
        f"|{_POWER}+(?:lost|loss|out)|(?:lost|outage){_POWER}+"
    ),
}

_TIMED = ("start", "end", "interval", "duration")
_LONGEST_HEADING = 80


@lru_cache(maxsize=4096)
def claims(heading: str) -> dict[str, Standing]:
    """The roles that a column with this heading could fill."""
    if len(heading) > _LONGEST_HEADING:
        return {}
    forms = {simplified(heading), simplified(unbracketed(heading))} - {""}
    found = {}
    for role, headings in ROLES.items():
        plain = timing_of(heading) if role in _TIMED else Standing.PLAIN
        standings = plain, Standing.VAGUE, Standing.LAST_RESORT
        for pattern, standing in zip(headings, standings, strict=True):
            if any(re.fullmatch(pattern, form) for form in forms):
                found[role] = standing
                break
    return found


def timing_of(heading: str) -> Standing:
    """Whether a heading speaks of what happened, of what was meant to, or of neither."""
    if re.search(f"{_ACTUAL}|^act(?!i)", plain := simplified(heading)):
        return Standing.ACTUAL
    return Standing.PLANNED if re.search(f"(?<!un){_PLANNED}|^est", plain) else Standing.PLAIN
