"""Add up how long a shift's vehicles work, and how long and where they stand waiting for others."""

from collections import defaultdict

import numpy as np

from basp_planner.fleet.dispatch.state import DispatchState
from basp_planner.fleet.snapshot import blocking_vehicles

_AT_REST = 1e-9  # [m²/s²] of squared speed


class WaitingTimes:
    """The running totals of a shift's working and waiting times.

    Attributes:
        working: (vehicles,) the time [s] for which each has had a task.
        waiting: (vehicles,) the part of that [s] in which it stood for another vehicle.
        by_node: The waiting time [s] by the id of the node nearest to the contested place.
    """

    def __init__(self, state: DispatchState) -> None:
        self._state = state
        self.working = np.zeros(len(state.plant.ids))
        self.waiting = np.zeros(len(state.plant.ids))
        self.by_node: dict[str, float] = defaultdict(float)

    def count(self, period: float) -> None:
        """Count what the vehicles are doing now as lasting for `period` [s]."""
        state = self._state
        schedule = state.schedule
        progress = schedule.plans.progress
        has_task = np.zeros(len(progress), bool)
        has_task[list(state.open_tasks.assignments)] = True
        self.working[has_task] += period

        blockers, contested_items = blocking_vehicles(
            schedule.reservations, schedule.plans, state.now
        )
        is_in_last_released_item = progress["released"] == progress["current"] + 1
        is_turning_or_serving = (progress["elapsed"] > 0) & np.isfinite(progress["elapsed"])
        has_own_reason = is_turning_or_serving | progress["halting"]
        is_held = (progress["w"] <= _AT_REST) & is_in_last_released_item & ~has_own_reason
        for row in np.flatnonzero(has_task & is_held & (blockers >= 0)).tolist():
            self.waiting[row] += period
            self.by_node[self._node_near(row, contested_items[row])] += period

    def _node_near(self, row: int, item_number: int) -> str:
        """Return the id of the node on a plan item's level that is nearest to the item's end."""
        plant = self._state.plant
        item = self._state.schedule.plans.items[row, item_number]
        vertex = plant.tracks.vertices.rows[item["vertex"]]
        node_x, node_y = plant.type_graphs[row].graph.places.xy.T
        distances = np.hypot(node_x - vertex["x"], node_y - vertex["y"])
        is_on_level = plant.tracks.levels.of_node == vertex["level"]
        return plant.node_ids[np.where(is_on_level, distances, np.inf).argmin()]
