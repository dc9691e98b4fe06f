"""Add up where vehicles with a task stand waiting for others."""

from collections import defaultdict

import numpy as np

from basp_planner.fleet.dispatch.dispatcher import Dispatcher
from basp_planner.fleet.plant_model import PlantModel
from basp_planner.fleet.snapshot import waits


class WaitingTimes:
    """`waiting` and `working` [s] are by vehicle, and `places` [s] by what was contested."""

    def __init__(self, plant: PlantModel, dispatcher: Dispatcher) -> None:
        self._plant, self._dispatcher = plant, dispatcher
        self.waiting, self.working = np.zeros((2, len(plant.ids)))
        self.places: dict[str, float] = defaultdict(float)

    def count(self, now: float, period: float) -> None:
        """Take the present state for the next `period` [s]."""
        schedule = self._dispatcher.schedule
        progress, at_work = (
            schedule.plans.progress,
            np.array(list(map(bool, self._dispatcher.jobs))),
        )
        self.working += period * at_work
        whom, where = waits(schedule.reservations, schedule.plans, now)
        is_done = (progress["w"] <= 1e-9) & (progress["released"] == progress["current"] + 1)
        is_turning = (progress["elapsed"] > 0) & np.isfinite(progress["elapsed"])
        for vehicle in np.flatnonzero(
            at_work & is_done & ~is_turning & ~progress["halting"] & (whom >= 0)
        ).tolist():
            self.waiting[vehicle] += period
            self.places[self._place(vehicle, where[vehicle])] += period

    def _place(self, vehicle: int, number: int) -> str:
        """Return the id of the node on an item's level that is nearest to its end."""
        tracks, item = self._plant.tracks, self._dispatcher.schedule.plans.items[vehicle, number]
        vertex, xy = (
            tracks.vertices.rows[item["vertex"]],
            self._plant.type_graphs[vehicle].graph.places.xy,
        )
        gaps = np.hypot(xy[:, 0] - vertex["x"], xy[:, 1] - vertex["y"])
        return self._plant.node_ids[
            np.where(tracks.levels.of_node == vertex["level"], gaps, np.inf).argmin()
        ]
