"""Add up where vehicles with a task stand waiting for others."""

from collections import defaultdict

import numpy as np

from basp_planner.fleet.dispatch.dispatcher import Dispatcher
from basp_planner.fleet.plant_model import Site
from basp_planner.fleet.snapshot import waits


class Losses:
    """`waiting` and `working` [s] are by vehicle, and `places` [s] by what was contested."""

    def __init__(self, site: Site, dispatcher: Dispatcher) -> None:
        self._site, self._dispatcher = site, dispatcher
        self.waiting, self.working = np.zeros((2, len(site.ids)))
        self.places: dict[str, float] = defaultdict(float)

    def count(self, now: float, period: float) -> None:
        """Take the present state for the next `period` [s]."""
        timetable = self._dispatcher.timetable
        progress, at_work = (
            timetable.plans.progress,
            np.array(list(map(bool, self._dispatcher.jobs))),
        )
        self.working += period * at_work
        whom, where = waits(timetable.book, timetable.plans, now)
        is_done = (progress["w"] <= 1e-9) & (progress["released"] == progress["at"] + 1)
        is_turning = (progress["elapsed"] > 0) & np.isfinite(progress["elapsed"])
        for vehicle in np.flatnonzero(
            at_work & is_done & ~is_turning & ~progress["halting"] & (whom >= 0)
        ).tolist():
            self.waiting[vehicle] += period
            self.places[self._place(vehicle, where[vehicle])] += period

    def _place(self, vehicle: int, number: int) -> str:
        """Return the id of the node on an item's level that is nearest to its end."""
        tracks, item = self._site.tracks, self._dispatcher.timetable.plans.items[vehicle, number]
        vertex, xy = tracks.vertices.rows[item["vertex"]], self._site.kinds[vehicle].graph.places.xy
        gaps = np.hypot(xy[:, 0] - vertex["x"], xy[:, 1] - vertex["y"])
        return self._site.node_ids[
            np.where(tracks.levels.of_node == vertex["level"], gaps, np.inf).argmin()
        ]
