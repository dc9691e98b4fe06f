"""Why queued tasks are not under way, for the fleet's status.

It also tells cheaply whether the barriers cut a vehicle off from a task, which spares assignment a
search that would fail only after trying every way.
"""

import math
from collections.abc import Container
from contextlib import suppress

import numpy as np

from basp_planner.errors import NoRouteError
from basp_planner.fleet.dispatch.exchange import Obstacle
from basp_planner.fleet.dispatch.repair.barriers import Barriers
from basp_planner.fleet.dispatch.task_queue import QueuedTask
from basp_planner.fleet.dispatch.tour_planner import TourPlanner

_NO_OPEN_WAY = Obstacle("no open way leads to its stops")


class BlockedTasks:
    """The record of what has kept tasks from starting. `reasons` has that by task id."""

    def __init__(self, tour_planner: TourPlanner, barriers: Barriers) -> None:
        self._tour_planner = tour_planner
        self._router = tour_planner.router
        self._barriers = barriers
        self.reasons: dict[str, Obstacle] = {}

    def is_cut_off(self, row: int, queued: QueuedTask) -> bool:
        """Whether the barriers leave a vehicle no way through a task's stops. If so, note why."""
        type_graph = self._router.type_graphs[row]
        release_end = int(self._router.schedule.released_items(row)["vertex"][-1])
        origins: tuple[int, ...] = (release_end,)
        for goal in queued.goals:
            if origins == (release_end,) and type_graph.is_at_goal(release_end, goal):
                continue
            rest_vertices = type_graph.rest_vertices(goal)
            times_to_go = self._router.heuristic_tables.to(rest_vertices)["rest"]
            # A vertex that is newer than the table has no entry, and may have a way.
            if all(v < len(times_to_go) and times_to_go[v] == math.inf for v in origins):
                self.reasons[queued.task.id] = self._last_barrier(row, queued) or _NO_OPEN_WAY
                return True
            origins = rest_vertices
        return False

    def forget(self, task_id: str) -> None:
        """Forget the reason of a task that has left the queue, if it has one."""
        self.reasons.pop(task_id, None)

    def keep_only(self, task_ids: Container[str]) -> None:
        """Forget the reasons of all other tasks."""
        self.reasons = {
            task_id: why for task_id, why in self.reasons.items() if task_id in task_ids
        }

    def forget_outdated(self) -> None:
        """Keep only the reasons that name a barrier which is still there."""
        self.reasons = {
            task_id: why for task_id, why in self.reasons.items() if self._barriers.has(why)
        }

    def _last_barrier(self, row: int, queued: QueuedTask) -> Obstacle | None:
        """Return the last barrier on the route that a vehicle would take if there were none."""
        type_graph = self._router.type_graphs[row]
        node = self._tour_planner.end_of_task(row).node
        rest_vertex = type_graph.rest_vertex(node, type_graph.default_yaw(node))
        moves: list[int] = []
        with suppress(NoRouteError):
            for goal in queued.goals:
                if route := type_graph.free_route(rest_vertex, goal):
                    moves += route.moves
                    rest_vertex = route.rest_vertex
        return self._barriers.first_in(np.array(moves[::-1], int))
