"""Take every vehicle from its start to its goal, in the least total time that can be found.

A first plan comes from prioritized planning, with the shortest trips first. A large neighbourhood
search then plans small groups of vehicles again, until the time is up or it gains no more. Such a
plan is driven by the clock, with no releases, so it reserves no braking distance (`BODY_ONLY`).
The time limit is wall time, less any that is spent on compiling kernels (`working_time`).
"""

import itertools
from collections.abc import Callable, Iterator
from dataclasses import InitVar, dataclass
from typing import NamedTuple

import numpy as np

from basp_planner.arrays import Array
from basp_planner.errors import NoRouteError, PlanningTimeoutError, RequestError, listing
from basp_planner.fleet.arguments import checked_period, seeded_generator
from basp_planner.fleet.plant_model import PlantModel
from basp_planner.fleet.schedule.routing.improvement import replan_group, vehicles_met
from basp_planner.fleet.schedule.routing.insertion import PrioritizedPlanner
from basp_planner.fleet.schedule.routing.records import BODY_ONLY
from basp_planner.fleet.schedule.routing.router import Router
from basp_planner.fleet.schedule.routing.tours import Tour, TourPlan, TourStage, plan_cost
from basp_planner.fleet.schedule.traffic.driving import drive
from basp_planner.fleet.schedule.traffic.records import Plans
from basp_planner.fleet.schedule.traffic.schedule import Schedule
from basp_planner.fleet.snapshot import Snapshot, snapshot
from basp_planner.jit import working_time
from basp_planner.model.scenario import Scenario
from basp_planner.planning.arguments import positive
from basp_planner.planning.route import Route

# The first plan.
_BASE_FAILURES = 60  # that are allowed, beside those for each vehicle
_FAILURES_PER_VEHICLE = 20
_MOST_NAMED = 4  # blocked vehicles in an error

# Its improvement.
_SMALLEST_GROUP = 2
_LARGEST_GROUP = 6
_MOST_ADDED_AT_ONCE = 3  # vehicles that one member brings into a group
_SHUFFLED_SHARE = 0.5  # of the groups; in the others, the delayed vehicle goes first
_ROUNDS_WITHOUT_GAIN_PER_VEHICLE = 200  # in a row, after which it ends early
_NO_DELAY = 1e-4  # [s] or less
_ROUNDING = 1e-6  # [s] by which two sums of the same trip's times may differ


class Trip(NamedTuple):
    """One vehicle's part in a FleetPlan."""

    duration: float  # [s] until it is at its goal for good
    unobstructed: float  # [s] the same, if it were alone


@dataclass(frozen=True)
class FleetPlan:
    """A plan for a whole fleet, in which no two bodies overlap. `plan_fleet` makes it."""

    total_time: float  # [s] summed over the vehicles
    lower_bound: float  # [s] the same, for each vehicle alone
    end_time: float  # [s] when the last has arrived
    first_plan_time: float  # [s] of computing, until a first plan was found
    first_total_time: float  # [s] the `total_time` of that first plan
    vehicles: dict[str, Trip]  # by id
    schedule: InitVar[Schedule]

    def __post_init__(self, schedule: Schedule) -> None:
        self.__dict__["_schedule"] = schedule  # no field, so that `asdict` gives only the results

    def sample(self, period: float) -> Iterator[Snapshot]:
        """Yield the fleet at 0, `period`, 2 `period`, ... [s], until all have arrived."""
        return _snapshots(self.__dict__["_schedule"], checked_period(period), self.end_time)


def _snapshots(schedule: Schedule, period: float, end_time: float) -> Iterator[Snapshot]:
    plans = Plans(schedule.plans.items.copy(), schedule.plans.progress.copy())
    progress = plans.progress
    for count in itertools.count():
        now = period * count
        # With only its current item released, a vehicle that stands shows whom it waits for.
        progress["released"] = progress["current"] + 1
        state = snapshot(schedule, plans, now, now)
        waits_for = np.where(state.speed == 0, state.waits_for, -1)
        yield state._replace(released=np.zeros_like(state.released), waits_for=waits_for)
        if now >= end_time:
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
    time_limit = positive(time_limit, "time_limit")
    random = seeded_generator(seed)
    plant = PlantModel(scenario)
    began = working_time()

    routes_alone = [_route_alone(plant, row) for row in plant.present_rows]
    least_costs = np.array([route.duration for route in routes_alone])
    start_vertices = plant.start_vertices([_start_yaw(route) for route in routes_alone])
    router = Router(Schedule(plant.tracks, start_vertices), plant.type_graphs, BODY_ONLY)
    tours = _tours(plant)
    shortest_first = {row: tours[row] for row in np.argsort(least_costs, kind="stable").tolist()}
    _find_first_plan(plant, PrioritizedPlanner(router, shortest_first, random), began + time_limit)
    first_plan_time = working_time() - began

    improver = _PlanImprover(router, tours, least_costs, random)
    first_total_time = float(improver.costs.sum())
    while improver.may_gain and (spent_share := (working_time() - began) / time_limit) < 1:
        if on_progress:
            on_progress(spent_share)
        improver.run_round()

    costs = np.where(abs(improver.costs - least_costs) < _ROUNDING, least_costs, improver.costs)
    trips = map(Trip, costs.tolist(), least_costs.tolist())
    return FleetPlan(
        total_time=float(costs.sum()),
        lower_bound=float(least_costs.sum()),
        end_time=float(costs.max()),
        first_plan_time=first_plan_time,
        first_total_time=first_total_time,
        vehicles=dict(zip(plant.ids, trips, strict=True)),
        schedule=router.schedule,
    )


def _route_alone(plant: PlantModel, row: int) -> Route:
    config = plant.configs[row]
    if config.goal is None:
        raise RequestError(f"vehicle {config.id!r} has no goal; give its start if it is to stay")
    try:
        return plant.type_graphs[row].planner.plan(
            config.start,
            config.goal,
            start_heading=config.heading,
            goal_heading=config.goal_heading,
        )
    except NoRouteError as error:
        raise NoRouteError(f"vehicle {config.id!r}: {error}") from None


def _start_yaw(route: Route) -> float:
    """Return the yaw [rad] with which a route starts, which the planner chose if none was given."""
    only_the_ends = route.sample(route.duration + 1)
    return float(only_the_ends.yaw[0])


def _tours(plant: PlantModel) -> list[Tour]:
    """Return each vehicle's tour of one stage. Raises RequestError if two cannot both stay there."""
    stages = []
    for config, type_graph in zip(plant.configs, plant.type_graphs, strict=True):
        goal = plant.goal(config.goal or "", config.goal_heading)
        stages.append(TourStage(goal, type_graph.rest_vertices(goal)))
    if pair := plant.always_overlapping([stage.rest_vertices for stage in stages]):
        one, other = (plant.configs[row] for row in pair)
        if one.goal == other.goal:
            clash = f"share the goal {one.goal!r}"
        else:
            clash = f"would overlap at their goals, {one.goal!r} and {other.goal!r}"
        raise RequestError(f"vehicles {one.id!r} and {other.id!r} {clash}, where both would stay")
    return [[stage] for stage in stages]


def _find_first_plan(plant: PlantModel, planner: PrioritizedPlanner, deadline: float) -> None:
    """Run the planner, and if it fails, raise an error that names who blocks whom."""
    if planner.run(_BASE_FAILURES + _FAILURES_PER_VEHICLE * len(plant.ids), deadline):
        return
    blocked = [
        f"{plant.ids[row]!r} is blocked by {listing([plant.ids[other] for other in blockers])}"
        for row, _ in planner.failures.most_common(_MOST_NAMED)
        if (blockers := planner.blockers[row])
    ]
    if working_time() >= deadline:
        raise PlanningTimeoutError("; ".join(["no plan was found within the time limit", *blocked]))
    advice = "they may need a place to pass each other"
    raise NoRouteError("; ".join(["no plan was found", *blocked, advice]))


class _PlanImprover:
    """The large neighbourhood search. Each round plans a delayed vehicle again, with some that it meets.

    Attributes:
        costs: When [s] each vehicle arrives by its present plan, of shape (vehicles,).
    """

    def __init__(
        self, router: Router, tours: list[Tour], least_costs: Array, random: np.random.Generator
    ) -> None:
        self._router = router
        self._tours = tours
        self._least_costs = least_costs
        self._random = random
        self._unobstructed: dict[int, TourPlan | None] = {}
        self._rounds_without_gain = 0
        self.costs = np.array([plan_cost(router.schedule.items(row)) for row in range(len(tours))])

    @property
    def _delays(self) -> Array:
        return np.maximum(self.costs - self._least_costs, 0)

    @property
    def may_gain(self) -> bool:
        """Whether a vehicle is delayed, and a recent round has gained something."""
        has_stalled = self._rounds_without_gain >= _ROUNDS_WITHOUT_GAIN_PER_VEHICLE * len(
            self._tours
        )
        return not has_stalled and self._delays.max() > _NO_DELAY

    def run_round(self) -> None:
        """Plan one group again, and keep the result if it is better."""
        group = self._choose_group()
        new_costs = replan_group(
            self._router,
            {row: self._tours[row] for row in group},
            {row: self.costs[row] for row in group},
            {row: self._least_costs[row] for row in group},
        )
        self.costs[list(new_costs)] = list(new_costs.values())
        self._rounds_without_gain = 0 if new_costs else self._rounds_without_gain + 1

    def _choose_group(self) -> list[int]:
        """Return a vehicle, drawn by its delay, and others that it or they would meet."""
        random, delays = self._random, self._delays
        group = [int(random.choice(len(delays), p=delays / delays.sum()))]
        size = int(random.integers(_SMALLEST_GROUP, _LARGEST_GROUP, endpoint=True))
        for _ in range(size):
            member = group[random.integers(len(group))]
            newcomers = [other for other in self._met_by(member) if other not in group]
            group += newcomers[: min(size - len(group), _MOST_ADDED_AT_ONCE)]
        if random.random() < _SHUFFLED_SHARE:
            random.shuffle(group)
        return group

    def _met_by(self, row: int) -> list[int]:
        if row not in self._unobstructed:
            self._unobstructed[row] = self._router.unobstructed(row, self._tours[row])
        plan = self._unobstructed[row]
        return vehicles_met(self._router, row, plan, self._random) if plan else []
