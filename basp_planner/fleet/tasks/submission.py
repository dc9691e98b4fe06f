"""The checks of a task that is submitted to a live fleet, and the finish time that it is promised.

Both search for routes, which can take long. So `FleetManager.submit` calls them without the
fleet's lock, on an immutable `SubmissionContext`.
"""

import math
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any, NamedTuple

from basp_planner.errors import RequestError, quoted
from basp_planner.fleet.tasks.estimates import TaskTimes
from basp_planner.fleet.tasks.forecast import Forecast
from basp_planner.formats.scenario_file import read_live_task
from basp_planner.model.scenario import Scenario, Task, VehicleConfig

_LONGEST_ID = 200  # characters
_MOST_ACTIONS = 200


def checked_task(given: Mapping[str, Any] | Task) -> Task:
    """Return a submitted task, checked as far as that needs no roadmap. Raises RequestError."""
    task = given if isinstance(given, Task) else read_live_task(given)
    if not (task.id.strip() and task.id.isprintable() and len(task.id) <= _LONGEST_ID):
        raise RequestError(
            f"id must be 1 to {_LONGEST_ID} printable characters, not {quoted(task.id)}"
        )
    if not all(math.isfinite(stop.wait) for stop in task.stops):
        raise RequestError(f"task {task.id!r} has a wait that is not finite", "NOT_FINITE")
    actions = [action for stop in task.stops for action in stop.actions]
    if len(actions) > _MOST_ACTIONS:
        raise RequestError(f"there are {len(actions)} actions, and the limit is {_MOST_ACTIONS}")
    for action in actions:
        if fault := action.fault():
            raise RequestError(f"task {task.id!r} has {fault}")
    # A live task is known from the moment of its submission, whatever its `at` says.
    return replace(task, stops=tuple(task.stops), at=0.0)


class SubmissionContext(NamedTuple):
    """The fleet as a new task finds it."""

    now: float  # [s] of the fleet's clock
    scenario: Scenario  # with the roadmap that is in use
    vehicles: tuple[VehicleConfig, ...]
    task_times: TaskTimes
    forecast: Forecast  # of the plans in force
    unplanned: tuple[Task, ...]  # the open tasks that no plan holds yet, the oldest first

    def check(self, task: Task) -> None:
        """Raise BaspError if no vehicle could ever do a task, even with every edge open."""
        self.scenario.check_task(task, {config.id: config for config in self.vehicles})
        self.task_times.check(task, self.vehicles)


class FinishPromises:
    """Works out when a new task may be expected to finish, behind all that came before it.

    It remembers its last forecast, so that a burst of submissions does not go through the
    earlier ones again. One thread at a time may use it.
    """

    def __init__(self) -> None:
        self._base: Forecast | None = None
        self._extended: Forecast | None = None  # `_base`, with the tasks submitted since

    def finish_of(self, task: Task, context: SubmissionContext) -> float:
        """Return the fleet time [s] at which a task should finish, or infinity if that is unknown."""
        forecast = context.forecast
        if forecast is self._base and self._extended is not None:
            forecast = self._extended
        for earlier in context.unplanned:
            with suppress(RequestError):  # its stops may be those of another roadmap
                forecast = forecast.with_task(earlier, context.now)
        forecast = forecast.with_task(task, context.now)
        self._base = context.forecast
        self._extended = forecast
        return forecast.finishes[task.id]
