"""A task that a live fleet has accepted."""

from typing import NamedTuple

from basp_planner.model.scenario import Task

OPEN, FINISHED, CANCELLED, FAILED = "OPEN", "FINISHED", "CANCELLED", "FAILED"


class Entry(NamedTuple):
    """Times are stamps [s], and 0 where there is none."""

    task: Task
    promised: float
    state: str = OPEN
    done: int = 0  # stops
    vehicle: str = ""  # that has reached its first stop, and must do the rest
    ended: float = 0.0
    message: str = ""


class Visit(NamedTuple):
    """One stop of a task, by its place there."""

    task: str
    stop: int
