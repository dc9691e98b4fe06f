"""The planning side of a simulated shift, as LivePlanner is that of a live fleet.

Simulated vehicles drive in the schedule's own arrays, and time stands still during a round. So the
state needs no snapshot, and new plans are in force at once.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from basp_planner.fleet.dispatch.dispatcher import Dispatcher
from basp_planner.fleet.dispatch.state import DispatchState
from basp_planner.fleet.plant_model import PlantModel
from basp_planner.model.scenario import Task

_RELEASE_LEAD = 0.3  # [s] of driving that is released beyond the braking distance


class Outcome(NamedTuple):
    """How a task of a shift has ended. If it has failed, all but its `error` is None."""

    vehicle: str | None
    started: float | None  # [s]
    finished: float | None  # [s]
    promised: float | None = None  # [s] its finish, as planned when it started
    error: str = ""


class ShiftPlanner:
    """The owner of a shift's Dispatcher. `on_task_end` gets each task's id and Outcome.

    Vehicles report by moving their progress in `state.schedule.plans` on, between two calls of `plan`.
    Raises RequestError if vehicles overlap at their starts, or the parking places are too few.
    """

    def __init__(
        self,
        plant: PlantModel,
        random: np.random.Generator,
        on_task_end: Callable[[str, Outcome], None],
    ) -> None:
        self.state = DispatchState(
            plant,
            plant.start_vertices(),
            random,
            lead=_RELEASE_LEAD,
            time_limit=None,
            is_attended=False,
        )
        self._dispatcher = Dispatcher(self.state)
        self._on_task_end = on_task_end
        self._last_items = np.zeros(len(plant.ids), int)  # that each vehicle was in, by row

    @property
    def is_done(self) -> bool:
        """Whether every known task has ended, and every vehicle has come to the end of its plan."""
        return not self.state.open_tasks.records and self.state.is_at_rest

    def submit(self, task: Task) -> None:
        """Take a task that has become known."""
        self.state.open_tasks.add(task)
        self.state.queue.add(task)
        self.state.should_assign = True

    def plan(self, now: float) -> None:
        """Take note of what the vehicles have done by `now` [s], and run a round."""
        state = self.state
        state.begin_round(now)
        self._complete_served_stops()
        self._dispatcher.run_round()
        for task_id, reason in state.failed_tasks.items():
            state.open_tasks.close(task_id)
            self._on_task_end(task_id, Outcome(None, None, None, None, reason))
        self._last_items = state.schedule.plans.progress["current"].copy()

    def _complete_served_stops(self) -> None:
        items, progress = self.state.schedule.plans
        current = progress["current"]
        is_at_stop = items["stop_number"][np.arange(len(items)), current] >= 0
        for row in np.flatnonzero(is_at_stop | (current > self._last_items)).tolist():
            driven = items[row, self._last_items[row] : current[row] + 1]
            for stop in driven[driven["stop_number"] >= 0]:
                if stop["done"] >= 0:
                    self._complete_stop(row, int(stop["stop_number"]), float(stop["done"]))

    def _complete_stop(self, row: int, stop_number: int, time: float) -> None:
        state = self.state
        finished = state.open_tasks.complete_stop(row, stop_number)
        if not finished:
            return
        state.should_assign = True
        outcome = Outcome(state.plant.ids[row], finished.started, time, finished.promised)
        self._on_task_end(finished.task.id, outcome)
        if following := state.open_tasks.assignments.get(row):
            # The next task was planned ahead, and begins only now.
            following[0].started = max(following[0].started, time)


def vehicles_that_cannot_park(plant: PlantModel) -> dict[int, list[int]]:
    """Return the rows that a shift's first round leaves stranded, each with those in its way."""
    planner = ShiftPlanner(plant, np.random.default_rng(0), lambda task_id, outcome: None)
    planner.plan(0.0)
    state = planner.state
    return {row: state.repair.blockers.get(row, []) for row in state.parking.stranded_rows()}
