"""Find what cuts a vehicle off from a task, and remember it for as long as it does."""

import math
from collections.abc import Container
from contextlib import suppress

import numpy as np

from basp_planner.errors import NoRouteError
from basp_planner.fleet.dispatch.exchange import Obstacle
from basp_planner.fleet.dispatch.task_queue import QueuedTask
from basp_planner.fleet.dispatch.tour_planner import TourPlanner
from basp_planner.fleet.schedule.repair.barriers import Barriers


class BlockedTasks:
    """`reasons` has why each task could not be started, by its id."""

    def __init__(self, tour_planner: TourPlanner, barriers: Barriers) -> None:
        self._tour_planner, self._router, self._barriers = (
            tour_planner,
            tour_planner.router,
            barriers,
        )
        self.reasons: dict[str, Obstacle] = {}

    def is_cut_off(self, vehicle: int, job: QueuedTask) -> bool:
        """Whether the barriers leave a vehicle no way through a task's stops. If so, note why."""
        kind = self._router.type_graphs[vehicle]
        starts: tuple[int, ...] = (
            int(self._router.schedule.released_items(vehicle)["vertex"][-1]),
        )
        for goal in job.goals:
            rest_vertices = kind.rest_vertices(goal)
            rest = self._router.heuristic_tables.to(rest_vertices)["rest"]
            if all(start < len(rest) and rest[start] == math.inf for start in starts):
                vague = Obstacle("no open way leads to its stops")
                self.reasons[job.task.id] = self._last_barrier(vehicle, job) or vague
                return True
            starts = rest_vertices
        return False

    def _last_barrier(self, vehicle: int, job: QueuedTask) -> Obstacle | None:
        """Return the last barrier on the route that a vehicle would take without any."""
        kind, moves = self._router.type_graphs[vehicle], list[int]()
        node = self._tour_planner.free_from(vehicle)[1].nodes[0]
        rest_vertex = kind.rest_vertex(node, kind.default_yaw(node))
        with suppress(NoRouteError):
            for goal in job.goals:
                if free_route := kind.free_route(rest_vertex, goal):
                    moves, rest_vertex = moves + free_route.moves, free_route.rest_vertex
        return self._barriers.first_in(np.array(moves[::-1], int))

    def review(self, waiting: Container[str], has_changed: bool) -> None:
        """Keep the reasons of the `waiting` tasks. After a change, only named barriers still count."""
        self.reasons = {
            name: why
            for name, why in self.reasons.items()
            if name in waiting and (not has_changed or self._barriers.has(why))
        }
