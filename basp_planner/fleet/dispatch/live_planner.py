"""The dispatcher of a live fleet. It works on a picture, while the vehicles drive on."""

from dataclasses import replace
from types import MappingProxyType

import numpy as np

from basp_planner.arrays import Array
from basp_planner.fleet.dispatch.blocked_tasks import BlockedTasks
from basp_planner.fleet.dispatch.dispatcher import TICK, Dispatcher, Outcome
from basp_planner.fleet.dispatch.exchange import FleetSnapshot, Obstacle, Proposal
from basp_planner.fleet.dispatch.forecaster import Forecaster
from basp_planner.fleet.dispatch.open_tasks import OpenTasks
from basp_planner.fleet.dispatch.schedule_sync import ScheduleSync
from basp_planner.fleet.dispatch.task_queue import QueuedTask
from basp_planner.fleet.plant_model import PlantModel
from basp_planner.fleet.schedule.geometry.pose_matching import VertexMatcher
from basp_planner.fleet.schedule.geometry.records import TrackArrays
from basp_planner.fleet.schedule.repair.barriers import Barriers
from basp_planner.fleet.schedule.repair.plan_repair import PlanRepair
from basp_planner.fleet.schedule.traffic.records import Plans, ReservationTable
from basp_planner.fleet.schedule.traffic.retiming import lateness, retime
from basp_planner.fleet.tasks.estimates import TaskTimes
from basp_planner.fleet.tasks.forecast import Forecast
from basp_planner.model.scenario import Scenario

_LATE = 0.3  # [s] after which the plans get true times, though nothing is to be planned
_PERIODS = {"improve": 3.0, "rescue": 3.0, "forecast": 2.0, "afresh": 30.0}  # [s]
_MOST_PASSES = 4  # of assigning in one round


class LivePlanner(Dispatcher):
    """Only one thread at a time may call `propose`."""

    def __init__(self, scenario: Scenario, lead: float, time_limit: float | None) -> None:
        self.plant = plant = PlantModel(replace(scenario, tasks=()))
        # Each vehicle is absent until it is found, so any stance will do.
        starts = [
            kind.rest_vertex(n, kind.default_yaw(n))
            for kind, n in zip(plant.type_graphs, plant.starts, strict=True)
        ]
        super().__init__(plant, starts, np.random.default_rng(0), self._fail, lead)
        self.scenario = plant.scenario
        planners = {name: kind.planner for name, kind in plant.types.items()}
        self._tracks_revision: tuple[int, int] | None = None
        tour_planner, matcher, self.task_times = (
            self.tour_planner,
            VertexMatcher(plant),
            TaskTimes(self.scenario, time_limit, planners),
        )
        self._barriers, self._tasks = Barriers(plant), OpenTasks(plant, self.schedule)
        self._mirror, self._outlook = (
            ScheduleSync(plant, tour_planner, matcher),
            Forecaster(self.task_times, tour_planner, matcher),
        )
        self._repair = PlanRepair(plant, tour_planner, self._barriers, matcher, self._random)
        self._holdups, self._everyone = (
            BlockedTasks(tour_planner, self._barriers),
            range(len(starts)),
        )
        self._failed: dict[str, str] = {}
        self._forecast: Forecast | None = None
        self._due = dict.fromkeys(_PERIODS, 0.0)  # [s]
        self._has_changed = False  # anything that may let a blocked vehicle through

    def propose(self, snapshot: FleetSnapshot) -> Proposal:
        """Return plans that start with what is released in the picture."""
        self._take(snapshot)
        self._mend(snapshot)
        self._rescue()
        self._dispatch()
        return self._proposal(snapshot)

    def fall_back(self, snapshot: FleetSnapshot) -> Proposal:
        """Return plans that end with what is released, for when `propose` has failed."""
        self._take(snapshot._replace(was_rejected=True))
        for vehicle in set(self._everyone) - self.schedule.absent:
            self._repair.cut(vehicle, Obstacle("its plan was withdrawn after an internal error"))
        self._due["rescue"] = snapshot.now + _PERIODS["rescue"]
        return self._proposal(snapshot)

    def _take(self, snapshot: FleetSnapshot) -> None:
        self._now = self.tour_planner.router.now = snapshot.now
        self._is_timed, self._failed = False, {}
        self._mirror.take(snapshot)
        self._tasks.forget_the_past()
        if snapshot.was_rejected:
            self._due["rescue"], self._taken_until = 0.0, {}

    def _mend(self, snapshot: FleetSnapshot) -> None:
        """Seat the vehicles that have been found, and make every plan one that can be driven."""
        tour_planner, repair = self.tour_planner, self._repair
        freed = self._tasks.drop_cancelled(snapshot.tasks)
        tour_planner.stops[:] = map(self._tasks.stages, self._everyone)
        is_disturbed = freed or self.schedule.absent or snapshot.speed_limits
        if is_disturbed or lateness(self.schedule, self._now) > _LATE:
            self._retime()
        seated = self._mirror.attach(snapshot)
        areas = {
            vehicle: snapshot.vehicles[self.plant.ids[vehicle]].area
            for vehicle in self.schedule.absent
        }
        if self._barriers.set(snapshot.speed_limits, areas) or seated:
            self._has_changed = True
            tour_planner.router.heuristic_tables.forget()
            for kind, estimates in self.estimates.items():
                self.estimates[kind] = estimates.avoiding(
                    self._barriers.lanes(kind.layer.graph_moves)
                )
        if staying := seated + (repair.avoid_barriers() if self._barriers else []):
            repair.make_way(staying)
            retime(self.schedule, self._now, TICK)
            self._has_changed = True
        for vehicle in freed:
            self._taken_until = {}
            if tour_planner.router.can_replan(vehicle) and not tour_planner.pending_stops(vehicle):
                repair.park_nearby(vehicle)

    def _rescue(self) -> None:
        repair, stranded = self._repair, self._repair.stranded
        if stranded and (self._is_due("rescue") or self._has_changed):
            self._retime()
            repair.park_stranded()
            self._has_changed |= repair.stranded != stranded
            if not all(
                map(self.tour_planner.router.can_replan, repair.stranded)
            ):  # they soon can be
                self._due["rescue"] = 0.0
        repair.stuck = {v: repair.stuck[v] for v in repair.stranded if v in repair.stuck}

    def _dispatch(self) -> None:
        """Assign the waiting tasks, or with none to start, improve some plans."""
        tasks, before = self._tasks, self.jobs
        tasks.read(self._now)
        self.jobs = list(map(tasks.jobs, self._everyone))
        self._outlook.learn(before, self.jobs, self._now)
        self._holdups.review({task.id for task in tasks.waiting}, self._has_changed)
        if is_afresh := self._has_changed or (self._is_disturbed and self._is_due("afresh")):
            self._rests_until[:], self._due["forecast"] = 0.0, 0.0
        self.queue.replace(tasks.waiting, is_afresh)
        self.queue.reserved[:] = np.isin(self._everyone, [*tasks.bound, *self.schedule.absent])
        count, self._has_changed = len(self.queue), False
        for _ in range(_MOST_PASSES):
            self._has_news = False
            self._assign()
            if not self._has_news:
                break
        if len(self.queue) < count:
            self._due["forecast"] = 0.0
        elif self._is_due("improve"):
            self._improve()

    def _is_due(self, chore: str) -> bool:
        if is_due := self._now >= self._due[chore]:
            self._due[chore] = self._now + _PERIODS[chore]
        return is_due

    @property
    def _is_disturbed(self) -> bool:
        return bool(self._barriers or self.schedule.absent or self._repair.stranded)

    def _start(self, vehicle: int, job: QueuedTask) -> None:
        free_at, place = self.tour_planner.free_from(vehicle)
        if self._barriers and self._holdups.is_cut_off(vehicle, job):
            job.eligible[vehicle], self._has_news = False, True
            return
        super()._start(vehicle, job)
        if job in self.jobs[vehicle]:
            self._tasks.note(job, self.tour_planner.stops[vehicle])
            self._holdups.reasons.pop(job.task.id, None)
            job.started = free_at
            job.alone = self.task_times.driving(
                self.scenario.vehicles[vehicle].type, place.nodes[0], job.task
            )[0]
        elif job.why_not:
            self._holdups.reasons.setdefault(job.task.id, Obstacle(job.why_not))

    def _give_up_the_hopeless(self) -> None:
        if not self._is_disturbed:
            super()._give_up_the_hopeless()
        for job in self.queue.oldest():
            job.is_shelved = not (job.eligible & ~self.queue.reserved).any()

    def _fail(self, task: str, outcome: Outcome) -> None:
        self._failed[task] = outcome.error

    def _proposal(self, snapshot: FleetSnapshot) -> Proposal:
        stuck = self._repair.stuck | self._mirror.unseated
        if self._is_due("forecast") or self._forecast is None:
            forecast = self._outlook.forecast(snapshot, self.jobs, stuck)
            passed = {
                job.task.id for jobs in self.jobs for job in jobs
            } | self._holdups.reasons.keys()
            for task in self._tasks.waiting:
                if task.id not in passed:
                    forecast = forecast.with_task(task, self._now)
            self._forecast = forecast
        unfit = {name: Obstacle(why) for name, why in self._tasks.unfit.items()}
        ids, tracks = self.plant.ids, self.plant.tracks
        if (
            revision := (tracks.moves.size + tracks.vertices.size, self._barriers.revision)
        ) != self._tracks_revision:
            self._tracks_revision = revision
            self._tracks = TrackArrays(*map(_frozen, tracks.net))
            self._polygons = _frozen(tracks.zones.polygons)
        return Proposal(
            ReservationTable(*map(_frozen, self.schedule.reservations)),
            Plans(*map(_frozen, self.schedule.plans)),
            self._tracks,
            self._polygons,
            tuple(tracks.levels.names),
            MappingProxyType({name: row for row, name in enumerate(ids)}),
            MappingProxyType({ids[row]: n for row, n in enumerate(self._mirror.routes) if n}),
            MappingProxyType(self._tasks.visits()),
            self._forecast,
            MappingProxyType(dict(self._failed)),
            MappingProxyType(self._holdups.reasons | unfit),
            MappingProxyType({ids[row]: why for row, why in stuck.items()}),
        )


def _frozen(array: Array) -> Array:
    copy = array.copy()
    copy.flags.writeable = False
    return copy
