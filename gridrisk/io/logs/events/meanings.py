"""What the words in the type and status columns of an event list mean."""

import re
import unicodedata
from collections.abc import Iterable
from functools import lru_cache

_TYPES = {
    "forced": r"(un|not |non )(planned|scheduled)|(?<!non )\b(forced|emergency|fault)"
    r"|\b(auto(?! ?transformer)|automatic\w*|autoreclos\w*|trip(s|ped|ping)?)\b|^(u[123]|sf|a54)$",
    "planned": r"\b(plan|planned|sched|scheduled|maintenance)\b"
    r"|^(po|pe|mo|me|se|pd|dp|dm|d4|a53)$",
    "sustained": r"\b(sustained|permanent)\b",
    "momentary": r"\b(momentary|transient)\b",
    "derate": r"\b(de ?rat(e|es|ed|ing)|partial)\b|^(d[1-4]|pd|dp|dm)$",
    "idle": r"\breserve shutdown\b|^(rs|nc)$",
    "inactive": r"\b(inactive (reserve|unit|state)|mothball\w*|retire(d|ment)|decommission\w*)\b"
    r"|^(ir|mb|ru|iu)$",
}
"""The codes are those of NERC's GADS (U1, D1, PO, RS) and of ENTSO-E (A53, A54)."""

_STATUSES = {
    "cancelled": r"(?<!not )\b(cancel\w*|canc|cncl|withdr[ae]w\w*|wdrawn|dismissed|void(ed)?"
    r"|deleted|rejected|denied|declined|revoked|retracted|rescinded|annull?ed|invalid|erroneous"
    r"|in error|called off|refused|(dis|un)approved|not (approved|accepted|granted))\b"
    r"|^(a09|a13)$",
    "replaced": r"\b(superse[dc]ed|replaced|obsolete|outdated|duplicate)\b",
    "real": r"^(|(in ?)?active|completed?|closed|ended|finished|open|ongoing|in progress|out"
    r"|implemented|restored|returned|resolved|final|confirmed|valid|current|a05)$",
}
_YES, _NO = ("yes", "y", "true", "t", "1", "x"), ("no", "n", "false", "f", "0", "")


@lru_cache(maxsize=1024)
def type_tags(text: str, planned_types: tuple[str, ...] = ()) -> frozenset[str]:
    """All the keys of ``_TYPES`` that a type says, or none if it is not recognised."""
    if (plain := words(text)) in map(words, planned_types):
        return frozenset({"planned"})
    tags = {tag for tag, pattern in _TYPES.items() if re.search(pattern, plain)}
    return frozenset(tags - {"planned"} if "forced" in tags else tags)


def kind_of(tags: Iterable[str]) -> str:
    """The first of these kinds that the tags bear out, or ``unknown``."""
    said = {"forced" if tag == "sustained" else tag for tag in tags}
    kinds = "inactive", "idle", "planned derate", "derate", "planned", "momentary", "forced"
    return next((kind for kind in kinds if set(kind.split()) <= said), "unknown")


@lru_cache(maxsize=1024)
def status_of(text: str, cancelled_statuses: tuple[str, ...] = ()) -> str:
    """``cancelled``, ``replaced``, ``real`` or ``unknown``."""
    if (plain := words(text)) in map(words, cancelled_statuses):
        return "cancelled"
    return next((key for key, pattern in _STATUSES.items() if re.search(pattern, plain)), "unknown")


@lru_cache(maxsize=1024)
def is_emergency(cause: str) -> bool:
    """Whether the cause of an outage that was switched by hand shows that it could not wait."""
    return bool(re.search(r"(?<!non )(?<!not )\b(forced|emergency)\b", words(cause)))


def is_plainly_planned(text: str) -> bool:
    """For a column that may hold anything, where "tripped during maintenance" must not count."""
    pattern = (
        r"^(planned|scheduled)\b|\b(planned|scheduled)( (outage|work|maintenance))?$"
        r"|^((routine|annual|preventive|opportunistic) )?maintenance( outage)?$"
    )
    return bool(re.search(pattern, words(text))) and "forced" not in type_tags(text)


def answer(text: str) -> bool | None:
    """What a yes-or-no cell says, or None if it says something else."""
    return True if text.casefold() in _YES else False if text.casefold() in _NO else None


def words(text: str) -> str:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z][a-z])", " ", unicodedata.normalize("NFKC", text))
    return " ".join(re.findall(r"[^\W_]+", spaced.casefold()))
