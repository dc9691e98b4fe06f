"""What `router` is asked to plan, and what it returns."""

import math
from typing import NamedTuple

import numpy as np

from basp_planner.arrays import Array
from basp_planner.fleet.schedule.geometry.type_graph import NodeGoal


class TourStage(NamedTuple):
    """One goal of a tour: a task's stop, or the place where the vehicle then stays."""

    goal: NodeGoal
    rest_vertices: tuple[int, ...]  # on any of which it is reached
    stop_number: int = -1  # of the task's stop, or -1
    wait: float = 0.0  # [s] at that stop


# The stops, perhaps none, and last the place to stay.
Tour = list[TourStage]


class TourRequest(NamedTuple):
    """A tour for a vehicle, and the terms on which it is to be planned."""

    vehicle: int
    tour: Tour
    max_cost: float = math.inf  # [s] that the plan's cost must stay below
    not_before: float = 0.0  # [s] before which the vehicle shall not set off
    ignores_traffic: bool = False  # it passes through the other vehicles


class TourPlan(NamedTuple):
    """A whole plan for a tour."""

    items: Array  # PLAN_ITEM records
    cost: float  # [s] as `plan_cost` gives it


def plan_cost(items: Array) -> float:
    """Return when [s] a plan's last stop is done, or if it has none, when its last rest begins."""
    stops = np.flatnonzero(items["stop_number"] >= 0)
    last = items[stops[-1] if len(stops) else -1]
    return float(last["enter"] + last["dwell"])


def costed_stage_count(tour: Tour) -> int:
    """Return how many stages count for a tour's cost: its stops, or else its only stage."""
    return max(len(tour) - 1, 1)
