"""Everything that the dispatcher's phases read and change.

A phase is a function of the DispatchState, and keeps nothing of its own. A ShiftPlanner or a
LivePlanner owns the state, and brings it up to date before each round. Vehicles go by row, which is
their number in the PlantModel and the Schedule.
"""

import numpy as np

from basp_planner.fleet.dispatch.blocked_tasks import BlockedTasks
from basp_planner.fleet.dispatch.open_tasks import OpenTasks
from basp_planner.fleet.dispatch.parking import ParkingPlaces
from basp_planner.fleet.dispatch.repair.barriers import Barriers
from basp_planner.fleet.dispatch.repair.plan_repair import PlanRepair
from basp_planner.fleet.dispatch.task_queue import TaskQueue
from basp_planner.fleet.dispatch.timers import Backoff, PeriodicTimer
from basp_planner.fleet.dispatch.tour_planner import TourPlanner
from basp_planner.fleet.plant_model import PlantModel
from basp_planner.fleet.schedule.geometry.pose_matching import VertexMatcher
from basp_planner.fleet.schedule.routing.router import Router
from basp_planner.fleet.schedule.traffic.retiming import lateness, retime
from basp_planner.fleet.schedule.traffic.schedule import Schedule
from basp_planner.fleet.tasks.estimates import TaskTimes

TICK = 0.1  # [s] between two releases, in a shift and where plans are retimed
_ON_TIME = 1e-6  # [s] of lateness that is only rounding


class DispatchState:
    """The state of one fleet's dispatching: its plans, its tasks, its timers, and what is new.

    Only one thread at a time may use it.

    Args:
        plant: The roadmap and the vehicles.
        start_vertices: Where each of the plant's vehicles stands at first.
        random: The source of every random choice.
        lead: The time [s] of driving that is released beyond the braking distance.
        time_limit: The time [s] that the estimate of one leg may take, or None for no limit.
        is_attended: Whether people may move a stranded vehicle, so that tasks should wait for that.
    """

    def __init__(
        self,
        plant: PlantModel,
        start_vertices: list[int],
        random: np.random.Generator,
        *,
        lead: float,
        time_limit: float | None,
        is_attended: bool,
    ) -> None:
        self.plant = plant
        self.random = random
        self._is_attended = is_attended
        planners = {name: type_graph.planner for name, type_graph in plant.types.items()}
        self.task_times = TaskTimes(plant.scenario, time_limit, planners)

        # The plans, and the means of changing them.
        self.barriers = Barriers(plant, self.task_times)
        self.parking = ParkingPlaces(plant, start_vertices, self.barriers.rough_times)
        self.schedule = Schedule(plant.tracks, start_vertices)
        self.router = Router(self.schedule, plant.type_graphs, lead)
        self.matcher = VertexMatcher(plant)
        self.tour_planner = TourPlanner(self.router, self.parking, random)
        self.repair = PlanRepair(
            plant, self.tour_planner, self.barriers, self.matcher, self.task_times
        )

        # The tasks.
        self.open_tasks = OpenTasks(plant, self.schedule)
        self.queue = TaskQueue(plant)
        self.blocked_tasks = BlockedTasks(self.tour_planner, self.barriers)
        self.occupied_until: dict[int, float] = {}  # [s] by node, where a stop has a long wait

        # When to work [s]. Each QueuedTask has a Backoff too, for the vehicles that it failed with.
        self.assignment_timer = PeriodicTimer(1.0)
        self.improvement_timer = PeriodicTimer(3.0)
        self.fresh_start_timer = PeriodicTimer(30.0)  # for tasks that a disturbance holds up
        self.assignment_backoff = Backoff(15.0, 15.0)  # of vehicles that found no gap in traffic
        self.parking_backoff = Backoff(3.0, 24.0)  # of stranded vehicles
        self.was_at_rest = True  # the fleet, at the last round in which a vehicle was stranded

        # What has happened, for the phases to act on.
        self.should_assign = False  # at once, as a task has come or ended
        self.has_floor_changed = False  # an obstacle or a vehicle has come, moved or gone
        self.newly_attached: list[int] = []  # rows for which the others have yet to make way
        self.freed_vehicles: list[int] = []  # rows whose task has ended before its last stop

        # The result of a round, beside the plans.
        self.failed_tasks: dict[str, str] = {}  # why each can never be done, by its id

        self._is_retimed = True

    def begin_round(self, now: float) -> None:
        """Set the time [s], and forget what belonged to the last round alone."""
        self.router.now = now
        self.newly_attached = []
        self.freed_vehicles = []
        self.failed_tasks = {}
        self._is_retimed = False

    @property
    def now(self) -> float:
        """The time [s] of this round."""
        return self.router.now

    @property
    def attached_rows(self) -> list[int]:
        """The vehicles that have plans, in order."""
        return sorted(self.parking.destinations)

    @property
    def has_detached_vehicles(self) -> bool:
        """Whether any vehicle of the fleet has no plan."""
        return len(self.parking.destinations) < len(self.queue.vehicles)

    @property
    def is_at_rest(self) -> bool:
        """Whether every vehicle has come to the end of its plan."""
        progress = self.schedule.plans.progress
        return bool((progress["current"] + 1 == progress["count"]).all())

    @property
    def is_disturbed(self) -> bool:
        """Whether anything is amiss that may be put right from outside, such as a closed edge."""
        if self.barriers.bars_any_move or self.has_detached_vehicles:
            return True
        return self._is_attended and bool(self.parking.stranded_rows())

    def retime_if_late(self, tolerance: float = _ON_TIME) -> None:
        """Give the plans true times, if a vehicle is over `tolerance` [s] late.

        Call it before planning anything. It does its work at most once a round.
        """
        if self._is_retimed or not self.parking.destinations:
            return
        delay = lateness(self.schedule, self.now)
        if delay > tolerance:
            retime(self.schedule, self.now, TICK)
        self._is_retimed = delay > tolerance or delay <= _ON_TIME
