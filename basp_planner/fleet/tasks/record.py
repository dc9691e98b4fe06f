"""A task that a live fleet has accepted."""

from dataclasses import replace
from typing import NamedTuple

from basp_planner.model.scenario import Task

OPEN, FINISHED, CANCELLED, FAILED = "OPEN", "FINISHED", "CANCELLED", "FAILED"


class TaskRecord(NamedTuple):
    """Times are stamps [s], and 0 where there is none."""

    task: Task
    promised: float
    state: str = OPEN
    done: int = 0  # stops
    vehicle: str = ""  # that has reached its first stop, and must do the rest
    ended: float = 0.0
    message: str = ""

    @property
    def left(self) -> Task:
        """The stops that are not done, for whoever may still do them."""
        task = self.task
        return replace(task, stops=task.stops[self.done :], vehicle=self.vehicle or task.vehicle)


class StopId(NamedTuple):
    """One stop of a task, by its place there."""

    task: str
    stop: int
