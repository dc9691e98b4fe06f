"""What it costs to give a task to a vehicle: the sum of COST_TERMS, in seconds.

Assignment pairs vehicles and tasks so that the sum of these costs is least. To add a term, write a
function of the Pairings and put it in the list. A term weighs one task against all vehicles at
once, so it returns an array with a cost for each, or one cost for them all.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from basp_planner.arrays import Array
from basp_planner.fleet.dispatch.eligibility.candidate import Candidate
from basp_planner.model.scenario import Task

_AGE_WEIGHT = 0.2  # [s] of driving that each second of a task's waiting outweighs
_OUT_OF_REACH = 1e6  # [s]


class Pairings(NamedTuple):
    """One task, and the vehicles that it is weighed against. Each array has the shape (vehicles,)."""

    task: Task
    now: float  # [s]
    vehicles: Sequence[Candidate]
    free_at: Array  # [s] when each can begin another task
    approach_times: Array  # [s] roughly, from where it is then to the first stop; may be infinite


def time_until_free(pairings: Pairings) -> Array:
    """Return how long [s] the task must wait for each vehicle to finish its present one."""
    return pairings.free_at - pairings.now


def time_to_first_stop(pairings: Pairings) -> Array:
    """Return how long [s] each vehicle drives to the task's first stop.

    A stop that seems out of reach is dear and not forbidden: the attempt to plan it finds the reason.
    """
    return np.minimum(pairings.approach_times, _OUT_OF_REACH)


def credit_for_age(pairings: Pairings) -> float:
    """Return a negative cost [s] that grows as the task waits, so that a distant one gets its turn."""
    return -_AGE_WEIGHT * (pairings.now - pairings.task.at)


COST_TERMS: list[Callable[[Pairings], Array | float]] = [
    time_until_free,
    time_to_first_stop,
    credit_for_age,
]


def assignment_cost(pairings: Pairings) -> Array:
    """Return the cost [s] of giving the task to each of the vehicles."""
    costs = np.zeros(len(pairings.vehicles))
    for term in COST_TERMS:
        costs += term(pairings)
    return costs
