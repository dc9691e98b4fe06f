"""Start a forecast from the plans, with what traffic has cost of late."""

import math
from collections import deque
from collections.abc import Container, Sequence

import numpy as np

from basp_planner.fleet.dispatch.eligibility.candidate import Candidate
from basp_planner.fleet.dispatch.exchange import FleetSnapshot
from basp_planner.fleet.dispatch.task_queue import QueuedTask
from basp_planner.fleet.dispatch.tour_planner import TourPlanner
from basp_planner.fleet.schedule.geometry.pose_matching import VertexMatcher
from basp_planner.fleet.schedule.routing.router import plan_cost
from basp_planner.fleet.tasks.estimates import TaskTimes
from basp_planner.fleet.tasks.forecast import Availability, Forecast

_RECENT = 40  # tasks from which the slowing by traffic is learnt
_CUT_SHORT = 0.8  # of its time alone: a job that ends sooner was cancelled


class Forecaster:
    """`jobs` are by vehicle, as the dispatcher has them."""

    def __init__(self, legs: TaskTimes, tour_planner: TourPlanner, matcher: VertexMatcher) -> None:
        self._legs, self._tour_planner, self._matcher = legs, tour_planner, matcher
        self._schedule = tour_planner.router.schedule
        self._recent = deque([(1.0, 1.0)], _RECENT)  # [s] of driving, and of driving alone

    def learn(
        self, before: Sequence[list[QueuedTask]], jobs: Sequence[list[QueuedTask]], now: float
    ) -> None:
        """Note how long the jobs took that have ended since `before`."""
        for old, new in zip(before, jobs, strict=True):
            for job in old:
                if job not in new and (driving := _driving(job, now)) >= _CUT_SHORT * job.alone:
                    self._recent.append((driving, job.alone))

    def forecast(
        self, snapshot: FleetSnapshot, jobs: Sequence[list[QueuedTask]], unable: Container[int]
    ) -> Forecast:
        """Return one with no tasks yet, which does not count on the `unable` vehicles."""
        free_at, nodes = np.full(len(jobs), snapshot.now), np.zeros(len(jobs), int)
        vehicles = [snapshot.vehicles[config.id] for config in self._legs.scenario.vehicles]
        times, matcher = list(self._recent), self._matcher
        for vehicle, seen in enumerate(vehicles):
            if vehicle not in self._schedule.absent and seen.is_able and vehicle not in unable:
                free_at[vehicle], goal = self._tour_planner.free_from(vehicle)
                nodes[vehicle], end = goal.nodes[0], plan_cost(self._schedule.items(vehicle))
                times += [(_driving(job, end), job.alone) for job in jobs[vehicle][-1:]]
            elif seen.area and seen.is_able and vehicle not in unable:
                pose = seen.area[-1].end
                nodes[vehicle] = matcher.nearest_node(pose.x, pose.y, matcher.level_of(pose))
            else:
                free_at[vehicle] = math.inf
        driving, alone = np.sum([pair for pair in times if pair[1] < math.inf], axis=0)
        availabilities = tuple(
            Availability(Candidate.of(seen.config, self._legs.scenario), time, node)
            for seen, time, node in zip(vehicles, free_at.tolist(), nodes.tolist(), strict=True)
            if time < math.inf
        )
        return Forecast(self._legs, availabilities, max(float(driving / max(alone, 1.0)), 1.0))


def _driving(job: QueuedTask, end: float) -> float:
    return end - job.started - sum(call.wait for call in job.task.stops)
