"""A shift's `ghost_time`: when it would end if vehicles passed through each other.

It is the yardstick for what traffic costs. Each task in turn goes to the eligible vehicle that
reaches its first stop soonest, and no vehicle parks. It is no lower bound, as a shift may assign
its tasks better.
"""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from basp_planner.fleet.dispatch.eligibility import is_eligible
from basp_planner.fleet.dispatch.eligibility.candidate import Candidate
from basp_planner.fleet.tasks.estimates import TaskTimes
from basp_planner.model.scenario import Task

_NODE_SHIFT = 0.1  # [m] by which the curve of a bend may move a node


class _Bid(NamedTuple):
    """What one vehicle would make of a task. The least is the best."""

    arrival: float  # [s] at the first stop
    row: int
    finish: float  # [s]
    end_node: int


def ghost_time(task_times: TaskTimes, tasks: Iterable[Task]) -> float:
    """Return when [s] the scenario's vehicles would finish these tasks, with no traffic."""
    fleet = _FleetWithoutTraffic(task_times)
    for task in tasks:
        fleet.assign(task)
    return float(fleet.free_at.max())


class _FleetWithoutTraffic:
    """The scenario's vehicles, each free from its time `free_at` [s] on the node of its last stop."""

    def __init__(self, task_times: TaskTimes) -> None:
        scenario = task_times.scenario
        self._task_times = task_times
        self._vehicles = [Candidate.of(config, scenario) for config in scenario.vehicles]
        self._top_speeds = np.array(
            [
                max(vehicle.type.max_speed, vehicle.type.max_reverse_speed)
                for vehicle in self._vehicles
            ]
        )
        self._positions = np.array([complex(n.x, n.y) for n in scenario.roadmap.nodes.values()])
        self._nodes = np.array(
            [task_times.nodes_of(config.start)[0] for config in scenario.vehicles]
        )
        self.free_at = np.zeros(len(self._vehicles))

    def assign(self, task: Task) -> None:
        """Give a task to the vehicle that reaches it soonest, if any can do it."""
        start_times = np.maximum(self.free_at, task.at)
        # The straight line at top speed bounds each arrival, which spares most exact routes.
        first_stop = self._positions[list(self._task_times.nodes_of(task.stops[0].to))]
        distances = abs(self._positions[self._nodes, None] - first_stop).min(axis=1)
        earliest_arrivals = start_times + np.maximum(distances - _NODE_SHIFT, 0) / self._top_speeds
        best: _Bid | None = None
        for row in np.argsort(earliest_arrivals, kind="stable").tolist():
            if best and earliest_arrivals[row] > best.arrival:
                break
            bid = self._bid(row, task, start_times[row])
            if bid and (best is None or bid < best):
                best = bid
        if best:
            self.free_at[best.row] = best.finish
            self._nodes[best.row] = best.end_node

    def _bid(self, row: int, task: Task, start_time: float) -> _Bid | None:
        """Return a vehicle's bid, or None if it may not take the task or has no route."""
        vehicle = self._vehicles[row]
        if not is_eligible(vehicle, task):
            return None
        type_name = vehicle.config.type
        node = int(self._nodes[row])
        arrival = start_time + self._task_times.leg(type_name, node, task.stops[0].to).duration
        finish = start_time
        for stop in task.stops:
            leg = self._task_times.leg(type_name, node, stop.to)
            finish += leg.duration + stop.wait
            node = leg.end_node
        return _Bid(arrival, row, finish, node) if finish < math.inf else None
