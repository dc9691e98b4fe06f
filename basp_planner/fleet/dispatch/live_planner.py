"""The dispatcher of a live fleet. It works on a picture, while the vehicles drive on."""

from dataclasses import replace

import numpy as np

from basp_planner.fleet.dispatch.assignments import Assignments
from basp_planner.fleet.dispatch.backlog import Job
from basp_planner.fleet.dispatch.blocked_tasks import Holdups
from basp_planner.fleet.dispatch.dispatcher import TICK, Dispatcher, Outcome
from basp_planner.fleet.dispatch.exchange import Obstacle, Picture, Proposal
from basp_planner.fleet.dispatch.outlook import Outlook
from basp_planner.fleet.dispatch.schedule_sync import Mirror
from basp_planner.fleet.plant_model import Site
from basp_planner.fleet.schedule.geometry.pose_matching import Footing
from basp_planner.fleet.schedule.repair.barriers import Barriers
from basp_planner.fleet.schedule.repair.plan_repair import Mender
from basp_planner.fleet.schedule.traffic.records import Book, Plans
from basp_planner.fleet.schedule.traffic.retiming import lateness, retime
from basp_planner.fleet.tasks.forecast import Forecast, Legs
from basp_planner.model.scenario import Scenario

_LATE = 0.3  # [s] after which the plans get true times, though nothing is to be planned
_PERIODS = {"improve": 3.0, "rescue": 3.0, "forecast": 2.0, "afresh": 30.0}  # [s]
_MOST_PASSES = 4  # of assigning in one round


class Replanner(Dispatcher):
    """Only one thread at a time may call `propose`."""

    def __init__(self, scenario: Scenario, lead: float) -> None:
        self.site = site = Site(replace(scenario, tasks=()))
        # Each vehicle is absent until it is found, so any stance will do.
        starts = [
            kind.stance(n, kind.usual_yaw(n))
            for kind, n in zip(site.kinds, site.starts, strict=True)
        ]
        super().__init__(site, starts, np.random.default_rng(0), self._fail, lead)
        crew, footing, self.legs = self.crew, Footing(site), Legs(site, self.estimates)
        self._barriers, self._tasks = Barriers(site), Assignments(site, self.timetable)
        self._mirror, self._outlook = Mirror(site, crew, footing), Outlook(self.legs, crew, footing)
        self._mender = Mender(site, crew, self._barriers, footing, self._random)
        self._holdups, self._everyone = Holdups(crew, self._barriers), range(len(starts))
        self._failed: dict[str, str] = {}
        self._forecast: Forecast | None = None
        self._due = dict.fromkeys(_PERIODS, 0.0)  # [s]
        self._has_changed = False  # anything that may let a blocked vehicle through

    def propose(self, picture: Picture) -> Proposal:
        """Return plans that start with what is released in the picture."""
        self._take(picture)
        self._mend(picture)
        self._rescue()
        self._dispatch()
        return self._proposal(picture)

    def cut_all(self, picture: Picture) -> Proposal:
        """Return plans that end with what is released, for when `propose` has failed."""
        self._take(picture._replace(was_refused=True))
        for vehicle in set(self._everyone) - self.timetable.absent:
            self._mender.cut(vehicle, Obstacle("its plan was withdrawn after an internal error"))
        self._due["rescue"] = picture.now + _PERIODS["rescue"]
        return self._proposal(picture)

    def _take(self, picture: Picture) -> None:
        self._now = self.crew.router.now = picture.now
        self._is_timed, self._failed = False, {}
        self._mirror.take(picture)
        self._tasks.forget_the_past()
        if picture.was_refused:
            self._due["rescue"], self._taken_until = 0.0, {}

    def _mend(self, picture: Picture) -> None:
        """Seat the vehicles that have been found, and make every plan one that can be driven."""
        crew, mender = self.crew, self._mender
        freed = self._tasks.drop_cancelled(picture.entries)
        crew.stops[:] = map(self._tasks.stages, self._everyone)
        is_disturbed = freed or self.timetable.absent or picture.limits
        if is_disturbed or lateness(self.timetable, self._now) > _LATE:
            self._retime()
        seated = self._mirror.seat(picture)
        areas = {vehicle: picture.vehicles[vehicle].area for vehicle in self.timetable.absent}
        if self._barriers.set(picture.limits, areas) or seated:
            self._has_changed = True
            crew.router.guides.forget()
            for kind, estimates in self.estimates.items():
                estimates.shun(self._barriers.lanes(kind.layer.graph_moves))
        if staying := seated + (mender.avoid_barriers() if self._barriers else []):
            mender.make_way(staying)
            retime(self.timetable, self._now, TICK)
            self._has_changed = True
        for vehicle in freed:
            self._taken_until = {}
            if crew.router.can_plan(vehicle) and not crew.pending(vehicle):
                mender.park_nearby(vehicle)

    def _rescue(self) -> None:
        mender, stranded = self._mender, self._mender.stranded
        if stranded and (self._is_due("rescue") or self._has_changed):
            self._retime()
            mender.rescue()
            self._has_changed |= mender.stranded != stranded
            if not all(map(self.crew.router.can_plan, mender.stranded)):  # they soon can be
                self._due["rescue"] = 0.0
        mender.stuck = {v: mender.stuck[v] for v in mender.stranded if v in mender.stuck}

    def _dispatch(self) -> None:
        """Assign the waiting tasks, or with none to start, improve some plans."""
        tasks, before = self._tasks, self.jobs
        tasks.read(self._now)
        self.jobs = list(map(tasks.jobs, self._everyone))
        self._outlook.learn(before, self.jobs, self._now)
        self._holdups.review({task.id for task in tasks.waiting}, self._has_changed)
        if is_afresh := self._has_changed or (self._is_disturbed and self._is_due("afresh")):
            self._rests_until[:], self._due["forecast"] = 0.0, 0.0
        self.backlog.replace(tasks.waiting, is_afresh)
        self.backlog.reserved[:] = np.isin(self._everyone, [*tasks.bound, *self.timetable.absent])
        count, self._has_changed = len(self.backlog), False
        for _ in range(_MOST_PASSES):
            self._has_news = False
            self._assign()
            if not self._has_news:
                break
        if len(self.backlog) < count:
            self._due["forecast"] = 0.0
        elif self._is_due("improve"):
            self._improve()

    def _is_due(self, chore: str) -> bool:
        if is_due := self._now >= self._due[chore]:
            self._due[chore] = self._now + _PERIODS[chore]
        return is_due

    @property
    def _is_disturbed(self) -> bool:
        return bool(self._barriers or self.timetable.absent or self._mender.stranded)

    def _start(self, vehicle: int, job: Job) -> None:
        free_at, place = self.crew.free_from(vehicle)
        if self._barriers and self._holdups.is_cut_off(vehicle, job):
            job.eligible[vehicle], self._has_news = False, True
            return
        super()._start(vehicle, job)
        if job in self.jobs[vehicle]:
            self._tasks.note(job, self.crew.stops[vehicle])
            self._holdups.reasons.pop(job.task.id, None)
            job.started = free_at
            job.alone = self.legs.driving(self.site.kinds[vehicle], place.nodes[0], job.task)[0]
        elif job.why_not:
            self._holdups.reasons.setdefault(job.task.id, Obstacle(job.why_not))

    def _give_up_the_hopeless(self) -> None:
        if not self._is_disturbed:
            super()._give_up_the_hopeless()
        for job in self.backlog.oldest():
            job.is_shelved = not (job.eligible & ~self.backlog.reserved).any()

    def _fail(self, task: str, outcome: Outcome) -> None:
        self._failed[task] = outcome.error

    def _proposal(self, picture: Picture) -> Proposal:
        stuck = self._mender.stuck | self._mirror.unseated
        if self._is_due("forecast") or self._forecast is None:
            forecast = self._outlook.forecast(picture, self.jobs, stuck)
            passed = {
                job.task.id for jobs in self.jobs for job in jobs
            } | self._holdups.reasons.keys()
            for task in self._tasks.waiting:
                if task.id not in passed:
                    forecast.add(task, self._now)
            self._forecast = forecast
        unfit = {name: Obstacle(why) for name, why in self._tasks.unfit.items()}
        return Proposal(
            Book(*map(np.copy, self.timetable.book)),
            Plans(*map(np.copy, self.timetable.plans)),
            self.site.tracks.net,
            self.site.tracks.zones.polygons,
            self._mirror.routes[:],
            self._tasks.visits(),
            self._forecast,
            self._failed,
            self._holdups.reasons | unfit,
            stuck,
        )
