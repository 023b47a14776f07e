"""``report.html`` for a schedule."""

from collections.abc import Iterator

from gridrisk.planning.day.result import ScheduleResult
from gridrisk.report.dispatch import tables as dispatch_tables
from gridrisk.report.dispatch.page import Tile, option_rows
from gridrisk.report.page import render
from gridrisk.report.schedule import charts, tables, words


def schedule_page(result: ScheduleResult) -> str:
    return render(
        "schedule.html",
        result=result,
        words=words,
        tables=tables,
        charts=charts,
        tiles=list(_tiles(result)),
        inputs=dispatch_tables.inputs(result),  # type: ignore[arg-type]
        options=[
            each.replace("--from- ", "--from ") for each in option_rows(result.provenance.options)
        ],
    )


def _tiles(result: ScheduleResult) -> Iterator[Tile]:
    if result.expected_cost is not None:
        yield Tile("Expected cost", words.dollars(result.expected_cost), "penalties included")
    premium = words.dollars(result.generation_cost - result.economic_generation_cost)
    yield Tile(
        "Generation cost",
        words.dollars(result.generation_cost),
        f"{premium} against the economic schedule",
    )
    counts = {
        "Served in full": sum(each.served for each in result.periods),
        "AC check passed": sum(each.ac_check.passed for each in result.periods),
        "N-1 secure": sum(each.secure for each in result.periods),
    }
    for label, count in counts.items():
        yield Tile(
            label, f"{count} of {len(result.periods)}", "periods", count < len(result.periods)
        )
