"""Run a LivePlanner with ideal vehicles, which drive the proposals in force as a shift's do."""

import itertools
import math

import numpy as np

from basp_planner.fleet.areas import footprint_at
from basp_planner.fleet.dispatch.exchange import FleetSnapshot, VehicleSnapshot
from basp_planner.fleet.dispatch.live_planner import LivePlanner
from basp_planner.fleet.schedule.geometry.records import TrackArrays
from basp_planner.fleet.schedule.traffic.driving import drive
from basp_planner.fleet.schedule.traffic.records import Plans, ReservationTable
from basp_planner.fleet.schedule.traffic.release import release
from basp_planner.fleet.schedule.traffic.sampling import SAMPLE, sample_fleet
from basp_planner.fleet.tasks.record import TaskRecord
from basp_planner.model.pose import Pose

TICK = 0.1
TICKS_PER_ROUND = 5


class PlannerLoop:
    """The scenario's vehicles stand on their starts, and its tasks are open.

    `finished` has the vehicle of each finished task, and `failed` the reason of each failed one.
    """

    def __init__(self, scenario):
        self.scenario = scenario
        self.planner = LivePlanner(scenario, lead=1.0, time_limit=None)
        self.now = 0.0
        self.vehicles = {}
        self.tasks = {}
        self.speed_limits = {}
        self.finished = {}
        self.failed = {}
        self.in_force = None
        self._was_rejected = False
        self._route_numbers = itertools.count(1)
        for config in scenario.vehicles:
            self.join(config)
        for task in scenario.tasks:
            self.submit(task)

    def join(self, config, pose=None):
        """Let a vehicle ask to be attached, at a pose or else on its start, facing the origin."""
        node = self.scenario.roadmap.nodes[config.start]
        pose = pose or Pose(node.x, node.y, math.atan2(-node.y, -node.x), "")
        area = (footprint_at(self.scenario.types[config.type], pose),)
        self.vehicles[config.id] = VehicleSnapshot(
            config, area, True, next(self._route_numbers), pose
        )

    def leave(self, vehicle_id):
        del self.vehicles[vehicle_id]

    def submit(self, task):
        self.tasks[task.id] = TaskRecord(task, 0.0)

    def snapshot(self):
        tasks = tuple(self.tasks.values())
        return FleetSnapshot(
            self.now, dict(self.vehicles), tasks, dict(self.speed_limits), self._was_rejected
        )

    def round(self, accept=True):
        """Get a proposal, and drive for half a second: by that if `accept`, else by the old one."""
        proposal = self.planner.propose(self.snapshot())
        self._was_rejected = not accept
        if accept:
            self.put_in_force(proposal)
        for _ in range(TICKS_PER_ROUND):
            if self.in_force:
                self._drive()
            self.now += TICK
        return proposal

    def run(self, seconds):
        for _ in range(round(seconds / (TICK * TICKS_PER_ROUND))):
            self.round()

    def finish(self):
        deadline = self.now + 600
        while self.tasks:
            assert self.now < deadline, self.in_force.blocked_tasks
            self.round()

    def put_in_force(self, proposal):
        self.in_force = proposal
        self._plans = Plans(*map(np.copy, proposal.plans))
        self._reservations = ReservationTable(*map(np.copy, proposal.reservations))
        self._tracks = TrackArrays(*map(np.copy, proposal.tracks))
        for name, vehicle in self.vehicles.items():
            if vehicle.is_attached:  # the planner takes no wait for over until it is reported so
                self._plans.progress["elapsed"][proposal.rows[name]] = vehicle.elapsed
        for task_id, reason in proposal.failed.items():
            self.failed[task_id] = reason
            del self.tasks[task_id]

    def _drive(self):
        rows = {
            name: self.in_force.rows[name]
            for name, vehicle in self.vehicles.items()
            if self.in_force.routes.get(name) == vehicle.route
        }
        release(self._reservations, self._plans, self.now)
        drive(self._tracks, self._plans, self.now, TICK)
        for name, row in rows.items():
            self._report(name, row)
        samples = np.empty(len(self._plans.progress), SAMPLE)
        sample_fleet(self._tracks, self._plans, samples)
        places = [(samples["x"][row], samples["y"][row]) for row in rows.values()]
        width = min(vehicle.width for vehicle in self.scenario.types.values())
        assert all(math.dist(*pair) >= width for pair in itertools.combinations(places, 2))

    def _report(self, name, row):
        progress = self._plans.progress[row]
        items = self._plans.items[row, : progress["current"] + 1]
        for item in items[(items["stop_number"] >= 0) & (items["done"] >= 0)]:
            if stop := self.in_force.stops.get(item["stop_number"]):
                self._complete(stop, name)
        is_driving = not items[-1]["is_stationary"]
        length = self._tracks.arcs["length"][items[-1]["move"]] if is_driving else 0.0
        self.vehicles[name] = self.vehicles[name]._replace(
            area=(),
            replan_pose=None,
            is_attached=True,
            current_item=int(progress["first"] + progress["current"]),
            released_items=int(progress["first"] + progress["released"]),
            share=min(float(progress["along"] / length), 1.0) if length else 0.0,
            speed=math.sqrt(progress["w"]),
            elapsed=float(progress["elapsed"]),
        )

    def _complete(self, stop, vehicle_id):
        record = self.tasks.get(stop.task)
        if record and stop.stop + 1 == len(record.task.stops):
            self.finished[stop.task] = vehicle_id
            del self.tasks[stop.task]
        elif record and stop.stop >= record.done:
            self.tasks[stop.task] = record._replace(done=stop.stop + 1, vehicle=vehicle_id)


def planned_moves(proposal, vehicle_id):
    """Return the moves of a vehicle's plan, by their item's number in its route."""
    row = proposal.rows[vehicle_id]
    progress = proposal.plans.progress[row]
    numbers = range(progress["current"], progress["count"])
    return {
        int(progress["first"]) + number: int(proposal.plans.items["move"][row, number])
        for number in numbers
    }


def final_place(proposal, vehicle_id):
    """Return the x and y at which a vehicle's plan ends."""
    row = proposal.rows[vehicle_id]
    item = proposal.plans.items[row, proposal.plans.progress["count"][row] - 1]
    vertex = proposal.tracks.vertices[item["vertex"]]
    return float(vertex["x"]), float(vertex["y"])
