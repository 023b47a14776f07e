"""``gridrisk.save``, for each kind of result."""

import os

from gridrisk.planning.day.result import ScheduleResult
from gridrisk.planning.evaluate.result import EvaluationResult
from gridrisk.planning.result import DispatchResult
from gridrisk.report.dispatch import files as dispatch_files
from gridrisk.report.evaluation import files as evaluation_files
from gridrisk.report.schedule import files as schedule_files


def save(
    result: DispatchResult | EvaluationResult | ScheduleResult, directory: str | os.PathLike[str]
) -> None:
    """Write the result's files as one set: all of them, or none."""
    if isinstance(result, ScheduleResult):
        schedule_files.save(result, directory)
    elif isinstance(result, EvaluationResult):
        evaluation_files.save(result, directory)
    else:
        dispatch_files.save(result, directory)
