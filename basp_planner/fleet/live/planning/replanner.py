"""The dispatcher of a live fleet. It works on a picture, while the vehicles drive on."""

import math
from collections import deque
from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from basp_planner.errors import BaspError, NoRouteError
from basp_planner.fleet.live.ground import Ground, Patch
from basp_planner.fleet.live.planning.assignments import Assignments
from basp_planner.fleet.live.planning.barriers import Barriers
from basp_planner.fleet.live.planning.exchange import Obstacle, Picture, Proposal, Seen
from basp_planner.fleet.live.planning.footing import Footing
from basp_planner.fleet.live.planning.forecast import Forecast, Legs
from basp_planner.fleet.live.planning.mending import Mender
from basp_planner.fleet.routing.router import Stage, cost_of
from basp_planner.fleet.shift.dispatcher import TICK, Dispatcher, Outcome
from basp_planner.fleet.shift.jobs import Job
from basp_planner.fleet.shift.parking import NO_HOME, covers_of
from basp_planner.fleet.site import Site
from basp_planner.fleet.traffic.driving import place
from basp_planner.fleet.traffic.records import Book, Plans
from basp_planner.fleet.traffic.retiming import lateness, retime
from basp_planner.model.pose import Pose
from basp_planner.model.scenario import Scenario

_LATE = 0.3  # [s] after which the plans get true times, though nothing is to be planned
_IMPROVING, _RESCUING, _FORECASTING, _AFRESH = 3.0, 3.0, 2.0, 30.0  # [s] between two of each
_MOST_PASSES = 4  # of assigning in one round
_RECENT = 40  # tasks from which the slowing by traffic is learnt


class Replanner(Dispatcher):
    """Only one thread at a time may call `propose`. Every vehicle is absent until it is seated."""

    def __init__(self, scenario: Scenario, lead: float) -> None:
        self.site = site = Site(replace(scenario, tasks=()))
        covers_of(site)
        site.starts = site.parking[: len(site.ids)]
        starts = [
            kind.stance(n, kind.usual_yaw(n))
            for kind, n in zip(site.kinds, site.starts, strict=True)
        ]
        super().__init__(site, starts, np.random.default_rng(0), self._fail, lead)
        self.footing, self.legs = Footing(site), Legs(site, self.estimates)
        self._barriers, self._tasks = Barriers(site), Assignments(site, self.timetable)
        self._mender = Mender(site, self.crew, self._barriers, self.footing, self._random)
        self._routes = [0] * len(starts)
        for vehicle in range(len(starts)):
            self._remove(vehicle)
        self._checkpoint = self._saved()
        self._failed: dict[str, str] = {}
        self._held_up: dict[str, Obstacle] = {}
        self._unseated: dict[int, tuple[int, Obstacle]] = {}
        self._due = dict.fromkeys(("improve", "rescue", "forecast", "afresh"), 0.0)  # [s]
        self._recent: deque[tuple[float, float]] = deque(maxlen=_RECENT)  # driving, and alone [s]
        self._forecast: Forecast | None = None
        self._has_changed = False  # what may let a blocked vehicle through

    def propose(self, picture: Picture) -> Proposal:
        """Return plans that start with what is released in the picture."""
        self._now = self.crew.router.now = picture.now
        self._is_timed, self._failed = False, {}
        self._take(picture)
        self._mend(picture)
        self._dispatch()
        return self._proposal(picture)

    def cut_all(self, picture: Picture) -> Proposal:
        """Return plans that end with what is released, for when `propose` has failed."""
        self._take(picture._replace(was_refused=True))
        for vehicle in set(range(len(self.jobs))) - self.timetable.absent:
            self._mender.cut(vehicle, Obstacle("its plan was withdrawn after an internal error"))
        self._due["rescue"] = picture.now + _RESCUING
        return self._proposal(picture)

    def _saved(self) -> tuple[Plans, set[int], list[int], list[Stage]]:
        plans = Plans(*map(np.copy, self.timetable.plans))
        return plans, set(self.timetable.absent), self._routes[:], self.crew.parking.homes[:]

    def _take(self, picture: Picture) -> None:
        """Go back if the last proposal was refused, and put each vehicle where it is."""
        if picture.was_refused:
            plans, absent, self._routes, self.crew.parking.homes[:] = self._checkpoint
            self.timetable.restore(plans, absent)
            self._due["rescue"], self._taken_until = 0.0, {}
        for vehicle, seen in enumerate(picture.vehicles):
            if seen.is_driven:
                self._move(vehicle, seen)
            elif self._routes[vehicle]:
                self._remove(vehicle)
        self._tasks.forget_the_past()
        self._checkpoint = self._saved()

    def _move(self, vehicle: int, seen: Seen) -> None:
        items, progress = (part[vehicle] for part in self.timetable.plans)
        progress["at"], progress["released"] = (
            seen.at - progress["first"],
            seen.released - progress["first"],
        )
        item, net = items[progress["at"]], self.site.tracks.net
        length = net.arcs["length"][item["move"]] if item["move"] >= 0 else 0.0
        w = 0.0 if seen.share == 1 else math.inf if seen.speed is None else seen.speed**2
        place(net, items, progress, seen.share * length, w)
        progress["elapsed"] = (
            seen.elapsed if seen.elapsed == math.inf else min(seen.elapsed, 0.95 * item["hold"])
        )
        if item["still"] and item["hold"]:
            item["enter"] = self._now - min(seen.elapsed, item["hold"])
            item["done"] = item["enter"] + item["hold"]

    def _remove(self, vehicle: int) -> None:
        self.timetable.remove(vehicle)
        self._routes[vehicle], self.crew.parking.homes[vehicle] = 0, NO_HOME
        self._mender.stuck.pop(vehicle, None)

    def _mend(self, picture: Picture) -> None:
        """Seat the vehicles that have been found, and make every plan one that can be driven."""
        crew, mender, everyone = self.crew, self._mender, range(len(self.jobs))
        freed = self._tasks.drop_cancelled(picture.entries)
        crew.stops[:] = map(self._tasks.stages, everyone)
        if (
            lateness(self.timetable, self._now) > _LATE
            or freed
            or any(s.wish for s in picture.vehicles)
        ):
            self._retime()
        seated = self._seat(picture)
        areas = {v: picture.vehicles[v].area for v in self.timetable.absent}
        if self._barriers.set(picture.limits, areas) or seated:
            self._has_changed = True
            crew.router.guides.forget()
            for kind, estimates in self.estimates.items():
                estimates.shun(self._barriers.lanes(kind.layer.graph_moves))
        if self._barriers:
            self._retime()
        if staying := seated + (mender.avoid_barriers() if self._barriers else []):
            mender.make_way(staying)
            retime(self.timetable, self._now, TICK)
            self._has_changed = True
        for vehicle in filter(crew.router.can_plan, freed):
            self._taken_until = {}
            if not crew.pending(vehicle):
                self._mender.park_nearby(vehicle)
        self._rescue()

    def _rescue(self) -> None:
        mender = self._mender
        if (stranded := mender.stranded) and (
            self._has_changed or self._now >= self._due["rescue"]
        ):
            self._retime()
            mender.rescue()
            self._has_changed |= mender.stranded != stranded
            is_too_soon = not all(map(self.crew.router.can_plan, mender.stranded))
            self._due["rescue"] = 0.0 if is_too_soon else self._now + _RESCUING
        mender.stuck = {v: mender.stuck[v] for v in mender.stranded if v in mender.stuck}

    def _seat(self, picture: Picture) -> list[int]:
        wishes = {v: seen.wish for v, seen in enumerate(picture.vehicles) if seen.wish}
        self._unseated = {v: why for v, why in self._unseated.items() if v in wishes}
        ground, seated = Ground([seen.area for seen in picture.vehicles] if wishes else []), []
        for vehicle, pose in wishes.items():
            route = picture.vehicles[vehicle].route
            if (why := self._try_seat(vehicle, pose, ground)) is None:
                self._routes[vehicle] = route
                self._unseated.pop(vehicle, None)
                seated.append(vehicle)
            else:
                self._unseated[vehicle] = route, why
        return seated

    def _try_seat(self, vehicle: int, pose: Pose, ground: Ground) -> Obstacle | None:
        tracks, holders = self.site.tracks, [vehicle]
        try:
            for vertex in self.footing.vertices(self.site.kinds[vehicle], pose):
                outline = tracks.zones.polygons[tracks.vertices.rows["zone"][vertex]]
                patch = Patch(outline, frozenset([pose.level or ""]), pose)
                if not (holders := ground.holders(vehicle, patch)):
                    ground.add(vehicle, patch)
                    self._mender.seat(vehicle, vertex)
                    return None
        except BaspError as error:
            return Obstacle(str(error))
        return Obstacle(
            f"it is too near {self.site.ids[holders[0]]!r}, with their clearance", holders[0]
        )

    def _dispatch(self) -> None:
        """Assign the waiting tasks, or with none to start, improve some plans."""
        tasks, everyone = self._tasks, range(len(self.jobs))
        tasks.read(self._now)
        self._learn_from([job for jobs in self.jobs for job in jobs])
        self.jobs = list(map(tasks.jobs, everyone))
        if is_afresh := self._has_changed or (
            self._is_disturbed and self._is_due("afresh", _AFRESH)
        ):
            self._rests_until[:], self._due["forecast"] = 0.0, 0.0
        self.backlog.replace(tasks.waiting, is_afresh)
        self.backlog.reserved[:] = [
            v in tasks.bound or v in self.timetable.absent for v in everyone
        ]
        count, self._has_changed = len(self.backlog), False
        for _ in range(_MOST_PASSES):
            self._has_news = False
            self._assign()
            if not self._has_news:
                break
        if len(self.backlog) < count:
            self._due["forecast"] = 0.0
        elif self._is_due("improve", _IMPROVING):
            self._improve()

    def _is_due(self, chore: str, period: float) -> bool:
        if is_due := self._now >= self._due[chore]:
            self._due[chore] = self._now + period
        return is_due

    @property
    def _is_disturbed(self) -> bool:
        return bool(self._barriers or self.timetable.absent or self._mender.stranded)

    def _start(self, vehicle: int, job: Job) -> None:
        kind, node = self.site.kinds[vehicle], self.crew.free_from(vehicle)
        if self._barriers and (why := self._obstacle(vehicle, job)):
            job.eligible[vehicle], self._held_up[job.task.id], self._has_news = False, why, True
            return
        super()._start(vehicle, job)
        if job in self.jobs[vehicle]:
            self._tasks.note(job, self.crew.stops[vehicle])
            self._held_up.pop(job.task.id, None)
            job.started, job.alone = node[0], self.legs.driving(kind, node[1].nodes[0], job.task)[0]
        elif job.why_not and job.task.id not in self._held_up:
            self._held_up[job.task.id] = Obstacle(job.why_not)

    def _obstacle(self, vehicle: int, job: Job) -> Obstacle | None:
        """Return what cuts a vehicle off from a task's stops, if the barriers do."""
        kind, guides = self.site.kinds[vehicle], self.crew.router.guides
        starts: tuple[int, ...] = (int(self.timetable.owned(vehicle)["vertex"][-1]),)
        for goal in job.goals:
            stances = kind.stances(goal)
            rest = guides.to(stances)["rest"]
            if all(start < len(rest) and rest[start] == math.inf for start in starts):
                return self._first_barrier(vehicle, job) or Obstacle(
                    "no open way leads to its stops"
                )
            starts = stances
        return None

    def _first_barrier(self, vehicle: int, job: Job) -> Obstacle | None:
        """Return the barrier nearest to a task's stops on the route that it would take without any."""
        kind, moves = self.site.kinds[vehicle], list[int]()
        node = self.crew.free_from(vehicle)[1].nodes[0]
        stance = kind.stance(node, kind.usual_yaw(node))
        try:
            for goal in job.goals:
                if exact := kind.exact(stance, goal):
                    moves, stance = moves + exact.moves, exact.stance
        except NoRouteError:
            pass
        return self._barriers.first_in(np.array(moves[::-1], int))

    def _give_up_the_hopeless(self) -> None:
        if not self._is_disturbed:
            super()._give_up_the_hopeless()
        for job in self.backlog.oldest():
            job.is_shelved = (
                not (job.eligible & ~self.backlog.reserved).any() and job.task.id in self._held_up
            )

    def _fail(self, task: str, outcome: Outcome) -> None:
        self._failed[task] = outcome.error

    def _learn_from(self, jobs: Iterable[Job]) -> None:
        """Note how long those of these jobs took that have just finished."""
        going = {id(job) for vehicle in range(len(self.jobs)) for job in self._tasks.jobs(vehicle)}
        for job in jobs:
            driving = self._now - job.started - sum(call.wait for call in job.task.stops)
            if id(job) not in going and job.alone <= 1.2 * driving:
                self._recent.append((driving, job.alone))

    def _new_forecast(self, picture: Picture) -> Forecast:
        free_at, nodes = np.full(len(self.jobs), self._now), np.zeros(len(self.jobs), int)
        times = list(self._recent)
        for vehicle, seen in enumerate(picture.vehicles):
            if vehicle not in self.timetable.absent:
                free_at[vehicle], goal = self.crew.free_from(vehicle)
                nodes[vehicle] = goal.nodes[0]
            elif seen.area and seen.in_service:
                pose = seen.area[-1].end
                nodes[vehicle] = self.footing.nearest_node(
                    pose.x, pose.y, self.footing.level_of(pose)
                )
            else:
                free_at[vehicle] = math.inf
            for job in self.jobs[vehicle][-1:]:
                waits = sum(call.wait for call in job.task.stops)
                times.append(
                    (cost_of(self.timetable.items(vehicle)) - job.started - waits, job.alone)
                )
        driving, alone = np.sum(
            [pair for pair in times if pair[1] < math.inf] + [(1.0, 1.0)], axis=0
        )
        forecast = Forecast(self.legs, free_at, nodes, max(driving / alone, 1.0))
        for task in self._tasks.waiting:
            if not any(job.task.id == task.id for jobs in self.jobs for job in jobs):
                forecast.add(task, self._now)
        return forecast

    def _proposal(self, picture: Picture) -> Proposal:
        if self._is_due("forecast", _FORECASTING) or self._forecast is None:
            self._forecast = self._new_forecast(picture)
        waiting, tracks = {task.id for task in self._tasks.waiting}, self.site.tracks
        self._held_up = {name: why for name, why in self._held_up.items() if name in waiting}
        return Proposal(
            Book(*map(np.copy, self.timetable.book)),
            Plans(*map(np.copy, self.timetable.plans)),
            tracks.net,
            tracks.zones.polygons,
            self._routes[:],
            self._tasks.visits(),
            self._forecast,
            self._failed,
            self._held_up | {name: Obstacle(why) for name, why in self._tasks.unfit.items()},
            self._mender.stuck | {vehicle: why for vehicle, (_, why) in self._unseated.items()},
        )
