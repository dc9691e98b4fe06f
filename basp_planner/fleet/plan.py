"""Take every vehicle from its start to its goal."""

import itertools
from collections.abc import Callable, Iterator
from dataclasses import InitVar, dataclass
from typing import NamedTuple

import numpy as np

from basp_planner.errors import NoRouteError, PlanningTimeoutError, RequestError, listing
from basp_planner.fleet.arguments import checked_period, seeded_generator
from basp_planner.fleet.plant_model import PlantModel
from basp_planner.fleet.schedule.routing.improvement import replan_group, vehicles_met
from basp_planner.fleet.schedule.routing.insertion import PrioritizedPlanner
from basp_planner.fleet.schedule.routing.router import (
    BODY_ONLY,
    Router,
    Tour,
    TourPlan,
    TourStage,
    plan_cost,
)
from basp_planner.fleet.schedule.traffic.driving import drive
from basp_planner.fleet.schedule.traffic.records import Plans
from basp_planner.fleet.schedule.traffic.schedule import Schedule
from basp_planner.fleet.snapshot import Snapshot, snapshot
from basp_planner.jit import working_time
from basp_planner.model.scenario import Scenario
from basp_planner.planning.arguments import positive
from basp_planner.planning.route import Route

_ON_TIME = 1e-4  # [s] of delay that is none
_GROUP = 2, 6
_PATIENCE = 200  # rounds a vehicle that gain nothing, before the improvement ends early
_FAILURES = 60, 20  # that are allowed in all, and more for each vehicle


class Trip(NamedTuple):
    """When [s] a vehicle is at its goal for good, and when it would be alone."""

    duration: float
    unobstructed: float


@dataclass(frozen=True)
class FleetPlan:
    """A plan in which no two bodies overlap. `plan_fleet` makes it."""

    total_time: float  # [s] summed over the vehicles
    lower_bound: float  # [s] the same, for each vehicle alone
    end_time: float  # [s] when the last has arrived
    first_plan_time: float  # [s] of computing
    first_total_time: float  # [s] of that first plan
    vehicles: dict[str, Trip]
    schedule: InitVar[Schedule]

    def __post_init__(self, schedule: Schedule) -> None:
        self.__dict__["_timetable"] = schedule

    def sample(self, period: float) -> Iterator[Snapshot]:
        """Yield the fleet at 0, `period`, 2 `period`, ... [s], until all have arrived."""
        return _played(self.__dict__["_timetable"], checked_period(period), self.end_time)


def _played(schedule: Schedule, period: float, end: float) -> Iterator[Snapshot]:
    plans = Plans(*(part.copy() for part in schedule.plans))
    progress = plans.progress
    for now in (period * count for count in itertools.count()):
        progress["released"] = (
            progress["current"] + 1
        )  # a plan has no releases, and only planned waits
        state = snapshot(schedule, plans, now, now)
        whom = np.where(state.speed, -1, state.waits_for)
        yield state._replace(released=0 * state.released, waits_for=whom)
        if now >= end:
            return
        progress["released"] = progress["count"]
        drive(schedule.tracks.arrays, plans, now, period)


def plan_fleet(
    scenario: Scenario,
    *,
    time_limit: float = 10.0,
    seed: int = 0,
    on_progress: Callable[[float], None] | None = None,
) -> FleetPlan:
    """Find a plan, and improve its total time for up to `time_limit` [s] in all.

    `on_progress` gets the share of that time which is spent. Raises RequestError, NoRouteError or
    PlanningTimeoutError.
    """
    time_limit, random = positive(time_limit, "time_limit"), seeded_generator(seed)
    plant = PlantModel(scenario)
    began = working_time()
    alone = [_alone(plant, vehicle) for vehicle in range(len(plant.ids))]
    yaws = [float(route.sample(route.duration + 1).yaw[0]) for route in alone]
    router = Router(
        Schedule(plant.tracks, plant.start_vertices(yaws)), plant.type_graphs, BODY_ONLY
    )
    tours = _tours(plant)
    order = sorted(range(len(tours)), key=lambda vehicle: alone[vehicle].duration)
    insertion = PrioritizedPlanner(router, {vehicle: tours[vehicle] for vehicle in order}, random)
    if not insertion.run(_FAILURES[0] + _FAILURES[1] * len(tours), began + time_limit):
        raise _no_plan(plant, insertion, working_time() >= began + time_limit)
    first_time, schedule = working_time() - began, router.schedule
    costs = np.array([plan_cost(schedule.items(vehicle)) for vehicle in range(len(tours))])
    first_total, least = float(costs.sum()), np.array([route.duration for route in alone])
    for _ in _improvements(router, tours, costs, least, random):
        if (share := (working_time() - began) / time_limit) >= 1:
            break
        if on_progress:
            on_progress(share)
    costs = np.where(abs(costs - least) < 1e-6, least, costs)  # the sums differ by rounding alone
    trips = dict(zip(plant.ids, map(Trip, costs.tolist(), least.tolist()), strict=True))
    totals = float(costs.sum()), float(least.sum()), float(costs.max())
    return FleetPlan(*totals, first_time, first_total, trips, schedule)


def _alone(plant: PlantModel, vehicle: int) -> Route:
    member = plant.scenario.vehicles[vehicle]
    if member.goal is None:
        raise RequestError(f"vehicle {member.id!r} has no goal; give its start if it is to stay")
    try:
        return plant.type_graphs[vehicle].planner.plan(
            member.start,
            member.goal,
            start_heading=member.heading,
            goal_heading=member.goal_heading,
        )
    except NoRouteError as error:
        raise NoRouteError(f"vehicle {member.id!r}: {error}") from None


def _tours(plant: PlantModel) -> list[Tour]:
    members, tours = plant.scenario.vehicles, []
    for member, kind in zip(members, plant.type_graphs, strict=True):
        goal = plant.goal(member.goal or "", member.goal_heading)
        tours.append([TourStage(goal, kind.rest_vertices(goal))])
    if pair := plant.always_overlapping([tour[0].rest_vertices for tour in tours]):
        one, other = (members[vehicle] for vehicle in pair)
        where = f"share the goal {one.goal!r}"
        if one.goal != other.goal:
            where = f"would overlap at their goals, {one.goal!r} and {other.goal!r}"
        raise RequestError(f"vehicles {one.id!r} and {other.id!r} {where}, where both would stay")
    return tours


def _no_plan(
    plant: PlantModel, insertion: PrioritizedPlanner, is_late: bool
) -> NoRouteError | PlanningTimeoutError:
    blocks = [
        f"{plant.ids[vehicle]!r} is blocked by {listing([plant.ids[other] for other in others])}"
        for vehicle, _ in insertion.failures.most_common(4)
        if (others := insertion.blockers[vehicle])
    ]
    if is_late:
        return PlanningTimeoutError("; ".join(["no plan was found within the time limit", *blocks]))
    advice = "they may need a place to pass each other"
    return NoRouteError("; ".join(["no plan was found", *blocks, advice]))


def _improvements(
    router: Router,
    tours: list[Tour],
    costs: np.ndarray,
    least: np.ndarray,
    random: np.random.Generator,
) -> Iterator[None]:
    """Lower `costs`, and yield before each round. It ends by itself once nothing more is gained."""
    free: dict[int, TourPlan | None] = {}
    in_vain = 0
    while (
        in_vain < _PATIENCE * len(tours)
        and (delay := np.maximum(costs - least, 0)).max() > _ON_TIME
    ):
        yield
        seed = int(random.choice(len(tours), p=delay / delay.sum()))
        size, group = int(random.integers(*_GROUP, endpoint=True)), [seed]
        for _ in range(size):
            member = group[random.integers(len(group))]
            if member not in free:
                free[member] = router.unobstructed(member, tours[member])
            others = vehicles_met(router, member, plan, random) if (plan := free[member]) else []
            group += [other for other in others if other not in group][: min(size - len(group), 3)]
        if random.random() < 0.5:
            random.shuffle(group)
        found = replan_group(
            router,
            {vehicle: tours[vehicle] for vehicle in group},
            {vehicle: costs[vehicle] for vehicle in group},
            {vehicle: least[vehicle] for vehicle in group},
        )
        costs[list(found)], in_vain = list(found.values()), 0 if found else in_vain + 1
