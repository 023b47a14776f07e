"""A schedule in the terminal: its cost, what cannot be served, and a line for each period."""

from gridrisk.planning.day.result import ScheduleResult
from gridrisk.report.dispatch.terminal import paragraphs, screenful, table
from gridrisk.report.dispatch.words import counted
from gridrisk.report.schedule import tables, words


def schedule_summary(result: ScheduleResult) -> str:
    headline = paragraphs(
        words.span_sentence(result),
        words.cost_sentence(result),
        words.physics_sentence(result),
        words.checks_sentence(result),
        *words.planned_sentences(result),
        words.cut_short_sentence(result),
    )
    short = words.shortfalls(result)
    unserved = f"{counted(len(short), 'period')} CANNOT BE SERVED in full, even with nothing out"
    notes = (
        ("N-1", [*map(words.verdict, result.periods)]),
        ("most of the risk", [*map(words.riskiest, result.periods)]),
    )
    return screenful(
        [f"{result.case}: {result.label} schedule", *headline],
        [unserved, *paragraphs(*short)] if short else [],
        [
            "Each period (--out or --json gives the set-points)",
            *table([("begins", words.times_of(result))], tables.figures(result), notes),
        ],
    )
