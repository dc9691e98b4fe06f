"""Find what cuts a vehicle off from a task, and remember it for as long as it does."""

import math
from collections.abc import Container
from contextlib import suppress

import numpy as np

from basp_planner.errors import NoRouteError
from basp_planner.fleet.dispatch.backlog import Job
from basp_planner.fleet.dispatch.exchange import Obstacle
from basp_planner.fleet.dispatch.tour_planner import Crew
from basp_planner.fleet.schedule.repair.barriers import Barriers


class Holdups:
    """`reasons` has why each task could not be started, by its id."""

    def __init__(self, crew: Crew, barriers: Barriers) -> None:
        self._crew, self._router, self._barriers = crew, crew.router, barriers
        self.reasons: dict[str, Obstacle] = {}

    def is_cut_off(self, vehicle: int, job: Job) -> bool:
        """Whether the barriers leave a vehicle no way through a task's stops. If so, note why."""
        kind = self._router.kinds[vehicle]
        starts: tuple[int, ...] = (int(self._router.timetable.owned(vehicle)["vertex"][-1]),)
        for goal in job.goals:
            stances = kind.stances(goal)
            rest = self._router.guides.to(stances)["rest"]
            if all(start < len(rest) and rest[start] == math.inf for start in starts):
                vague = Obstacle("no open way leads to its stops")
                self.reasons[job.task.id] = self._last_barrier(vehicle, job) or vague
                return True
            starts = stances
        return False

    def _last_barrier(self, vehicle: int, job: Job) -> Obstacle | None:
        """Return the last barrier on the route that a vehicle would take without any."""
        kind, moves = self._router.kinds[vehicle], list[int]()
        node = self._crew.free_from(vehicle)[1].nodes[0]
        stance = kind.stance(node, kind.usual_yaw(node))
        with suppress(NoRouteError):
            for goal in job.goals:
                if exact := kind.exact(stance, goal):
                    moves, stance = moves + exact.moves, exact.stance
        return self._barriers.first_in(np.array(moves[::-1], int))

    def review(self, waiting: Container[str], has_changed: bool) -> None:
        """Keep the reasons of the `waiting` tasks. After a change, only named barriers still count."""
        self.reasons = {
            name: why
            for name, why in self.reasons.items()
            if name in waiting and (not has_changed or self._barriers.has(why))
        }
