"""Run a fleet: assign tasks, plan, release, and recover from delays. It knows no simulator."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from basp_planner.errors import listing
from basp_planner.fleet.dispatch.parking import ParkingPlaces
from basp_planner.fleet.dispatch.task_queue import QueuedTask, TaskQueue, broken_link
from basp_planner.fleet.dispatch.tour_planner import TourPlanner
from basp_planner.fleet.plant_model import PlantModel
from basp_planner.fleet.schedule.routing.router import Router, TourStage, plan_cost
from basp_planner.fleet.schedule.traffic.release import release
from basp_planner.fleet.schedule.traffic.retiming import lateness, retime
from basp_planner.fleet.schedule.traffic.schedule import Schedule
from basp_planner.fleet.tasks.rough_times import RoughTimes
from basp_planner.model.scenario import Task

TICK = 0.1  # [s] between two releases
_LEAD = 0.3  # [s] of driving that is released beyond the braking distance
_ROUND = 10  # ticks between two rounds of planning
_IMPROVING = 3  # rounds between two of improving
_MOST_IMPROVED = 16  # vehicles that such a round looks at, of half the working ones
_RETRY = 5.0  # [s] after which a blocked vehicle tries again
_REST = 15.0  # [s] for which a vehicle that found no gap is given no task
_LONG = 120.0  # [s] at a stop, for which no other vehicle sets off to queue there


class Outcome(NamedTuple):
    """How a task has ended: `finished` [s] is None if it failed, for the reason `error`."""

    vehicle: str | None
    started: float | None
    finished: float | None
    promised: float | None = None  # its finish, as planned when it started
    error: str = ""


class Dispatcher:
    """Call `step` each TICK. Vehicles report by moving their PROGRESS in `timetable.plans` on.

    They begin on the stances `starts`. `on_end` gets each task's id and Outcome.
    """

    def __init__(
        self,
        plant: PlantModel,
        starts: list[int],
        random: np.random.Generator,
        on_end: Callable[[str, Outcome], None],
        lead: float = _LEAD,
    ) -> None:
        self._plant, self._random, self._on_end = plant, random, on_end
        self.estimates = estimates = {kind: RoughTimes(kind.graph) for kind in plant.types.values()}
        parking = ParkingPlaces(plant, starts, estimates)
        self.schedule = Schedule(plant.tracks, starts)
        self.tour_planner = TourPlanner(
            Router(self.schedule, plant.type_graphs, lead), parking, random
        )
        self.queue = TaskQueue(plant, estimates)
        self.jobs: list[list[QueuedTask]] = [
            [] for _ in plant.ids
        ]  # the next joins during the last stop
        self.stranded: dict[int, list[int]] = {}  # who keeps each vehicle from parking
        self._taken_until: dict[int, float] = {}  # [s] by node, for long waits
        self._parking_due, self._was_calm = 0.0, True
        self._rests_until = np.zeros(len(starts))  # [s]
        self._ticks, self._now = 0, 0.0
        self._is_timed, self._has_news = True, False
        self._seen = np.zeros(len(plant.ids), int)  # the item that each vehicle was last seen in

    @property
    def is_calm(self) -> bool:
        """Whether every vehicle has ended its plan."""
        progress = self.schedule.plans.progress
        return bool((progress["current"] + 1 == progress["count"]).all())

    @property
    def is_done(self) -> bool:
        """Whether nothing is left to do for the tasks that are known."""
        return self.is_calm and not (len(self.queue) or any(self.jobs))

    def submit(self, task: Task) -> None:
        """Take a task that has become known."""
        self.queue.add(task)
        self._has_news = True

    def step(self, now: float) -> None:
        """Take note of what the vehicles have done by `now` [s], plan, and release what is due."""
        self._now = self.tour_planner.router.now = now
        self._is_timed, is_round = False, self._ticks % _ROUND == 0
        self._collect()
        was_calm, self._was_calm = self._was_calm, self.is_calm
        if now >= self._parking_due or (self._was_calm and not was_calm):
            self.park()
        if is_round or self._has_news:
            self._has_news = False
            self._assign()
        if self._ticks % (_ROUND * _IMPROVING) == 0:
            self._improve()
        self._ticks, self._seen = self._ticks + 1, self.schedule.plans.progress["current"].copy()
        release(self.schedule.reservations, self.schedule.plans, now)

    def _collect(self) -> None:
        """End the tasks whose last stop is done."""
        items, progress = self.schedule.plans
        serving = items["stop_number"][np.arange(len(items)), progress["current"]] >= 0
        for vehicle in np.flatnonzero(serving | (progress["current"] > self._seen)).tolist():
            driven = items[vehicle, self._seen[vehicle] : progress["current"][vehicle] + 1]
            for item in driven[driven["stop_number"] >= 0] if self.jobs[vehicle] else ():
                jobs = self.jobs[vehicle]
                if jobs and item["stop_number"] == jobs[0].last_call and item["done"] >= 0:
                    job, name, self._has_news = jobs.pop(0), self._plant.ids[vehicle], True
                    self._on_end(
                        job.task.id, Outcome(name, job.started, float(item["done"]), job.promised)
                    )
                    for following in jobs[:1]:
                        following.started = max(following.started, float(item["done"]))

    def _retime(self) -> None:
        """Make the plans' times true, before anything is planned around them."""
        if not self._is_timed and lateness(self.schedule, self._now) > 1e-6:
            retime(self.schedule, self._now, TICK)
        self._is_timed = True

    def _assign(self) -> None:
        tour_planner, count = self.tour_planner, len(self.jobs)
        if not len(self.queue):
            return
        # In heavy traffic a vehicle may find no gap until it is parked, where it can wait for one.
        progress = self.schedule.plans.progress
        is_due = (self._rests_until <= self._now) | (progress["current"] + 1 == progress["count"])
        idle = {
            v
            for v in np.flatnonzero(is_due).tolist()
            if not tour_planner.pending_stops(v) and tour_planner.router.can_replan(v)
        }
        if not idle:
            return
        times, places = zip(*map(tour_planner.free_from, range(count)), strict=True)
        nodes, free_at = np.array([goal.nodes[0] for goal in places]), np.array(times)
        free_at[~is_due] = np.maximum(free_at, self._rests_until)[~is_due]
        for vehicle, job in self.queue.matches(self._now, free_at, nodes):
            # A vehicle is better used elsewhere than waiting for a stop to come free.
            opens = max(
                min(self._taken_until.get(n, 0.0) for n in goal.nodes) for goal in job.goals
            )
            if opens - _LONG > max(self._now, times[vehicle]):
                job.retry_at[:], self._has_news = opens - _LONG, True
            elif vehicle in idle and tour_planner.router.can_replan(vehicle):
                self._retime()
                self._start(vehicle, job)
        self._give_up_the_hopeless()

    def _start(self, vehicle: int, job: QueuedTask) -> None:
        tour_planner, kind = self.tour_planner, self._plant.type_graphs[vehicle]
        stops = [
            TourStage(goal, kind.rest_vertices(goal), job.first_call + index, call.wait)
            for index, (goal, call) in enumerate(zip(job.goals, job.task.stops, strict=True))
        ]
        if not tour_planner.plan_tour(vehicle, stops) and not self._force(vehicle, job, stops):
            self._rests_until[vehicle] = self._now + _REST
            return
        self.queue.remove(job)
        items = self.schedule.items(vehicle)
        job.started, job.promised = self._now, plan_cost(items)
        self.jobs[vehicle].append(job)
        for item in items[(items["stop_number"] >= 0) & (items["dwell"] > _LONG)]:
            node = int(self._plant.tracks.vertices.rows["node"][item["vertex"]])
            self._taken_until[node] = float(item["enter"] + item["dwell"])

    def _force(self, vehicle: int, job: QueuedTask, stops: list[TourStage]) -> bool:
        """Plan a task that others stay in the way of. If that fails too, note why."""
        tour_planner, ids, others = self.tour_planner, self._plant.ids, []
        for home in tour_planner.parking_options(vehicle, stops):
            free = tour_planner.router.unobstructed(vehicle, [*stops, home])
            if free and job.tries[vehicle] and not self.is_calm:  # it is slow to fail, so try once
                others = [vehicle]
                break
            if free and not (others := tour_planner.clear_the_way(vehicle, [*stops, home], free)):
                return True
        if others:
            blockers = listing([ids[other] for other in others if other != vehicle])
            job.why_not = f"{ids[vehicle]!r} is blocked by {blockers or 'other vehicles'}"
        else:
            self._note_no_route(vehicle, job)
        job.retry_at[vehicle] = self._now + _RETRY * 2 ** min(int(job.tries[vehicle]), 4)
        job.tries[vehicle] += 1
        job.eligible[vehicle] &= not self.is_calm  # waiting would change nothing
        return False

    def _note_no_route(self, vehicle: int, job: QueuedTask) -> None:
        """Rule out a vehicle that is parked, or its whole type if the stops themselves are apart."""
        plant, kind, names = (
            self._plant,
            self._plant.type_graphs[vehicle],
            [call.to for call in job.task.stops],
        )
        if reason := broken_link(kind, names):
            job.eligible &= [other is not kind for other in plant.type_graphs]
        else:
            node = plant.node_ids[self.tour_planner.free_from(vehicle)[1].nodes[0]]
            vague = f"no route from {node!r}, as it faces, through the stops and on to a free parking place"
            reason = f"{plant.ids[vehicle]!r} has {broken_link(kind, [node, names[0]]) or vague}"
            job.eligible[vehicle] &= len(self.schedule.items(vehicle)) > 1
        job.why_not = reason

    def _give_up_the_hopeless(self) -> None:
        for job in [job for job in self.queue.oldest() if not job.eligible.any()]:
            self.queue.remove(job)
            why = job.why_not or f"no vehicle is of type {job.task.type!r}"
            self._on_end(job.task.id, Outcome(None, None, None, None, why))
            self._has_news = True

    def park(self) -> None:
        """Send the vehicles that would stay outside a parking place to one."""
        tour_planner, count = self.tour_planner, math.inf
        self.stranded = {
            v: [v] for v in range(len(self.jobs)) if not tour_planner.parking.is_parked(v)
        }
        while len(self.stranded) < count:  # one that leaves may free another
            count = len(self.stranded)
            for vehicle in filter(tour_planner.router.can_replan, self.stranded):
                if not tour_planner.parking.is_parked(vehicle):
                    self._retime()
                    self.stranded[vehicle] = tour_planner.park(vehicle)
            self.stranded = {
                v: by for v, by in self.stranded.items() if not tour_planner.parking.is_parked(v)
            }
        self._parking_due = 2 * self._now + _RETRY if self.stranded else math.inf

    def _improve(self) -> None:
        promised = {vehicle: jobs[-1].promised for vehicle, jobs in enumerate(self.jobs) if jobs}
        if promised and len(self.jobs) > 1:
            self._retime()
            count = min(len(promised) // 2 + 1, _MOST_IMPROVED)
            for vehicle in self._random.permutation(list(promised))[:count].tolist():
                self.tour_planner.improve(vehicle, promised)
