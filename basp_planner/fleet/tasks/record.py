"""A task that a live fleet has accepted, with how far it has got."""

from dataclasses import replace
from typing import NamedTuple

from basp_planner.model.scenario import Task

# The states of a record. They are stored as text.
OPEN = "OPEN"
FINISHED = "FINISHED"
CANCELLED = "CANCELLED"
FAILED = "FAILED"


class TaskRecord(NamedTuple):
    """An accepted task and its progress. A stamp is a time [s] as users know it, or 0 for none."""

    task: Task
    promised: float  # the stamp of its finish, as expected when it was submitted
    state: str = OPEN
    done: int = 0  # the number of stops that have been served
    vehicle: str = ""  # the one that has reached its first stop, and so must do the rest
    ended: float = 0.0  # the stamp at which it finished, failed or was cancelled
    message: str = ""  # why it failed

    @property
    def left(self) -> Task:
        """The task that remains: the stops that are not done, for whoever may still do them."""
        return replace(
            self.task,
            stops=self.task.stops[self.done :],
            vehicle=self.vehicle or self.task.vehicle,
        )

    def after_next_stop(self, stamp: float) -> "TaskRecord":
        """Return the record once the next stop has been served, at `stamp`."""
        served = self._replace(done=self.done + 1)
        if served.done < len(self.task.stops):
            return served
        return served._replace(state=FINISHED, ended=stamp)


class StopId(NamedTuple):
    """Names one stop of one task."""

    task: str  # the task's id
    stop: int  # the stop's index in that task
