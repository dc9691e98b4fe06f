"""Loads or compiles every kernel of a live fleet, so that no release has to wait for that."""

import math

from basp_planner.fleet.adapters.tracing import trajectory_of
from basp_planner.fleet.dispatch.exchange import FleetSnapshot, VehicleSnapshot
from basp_planner.fleet.dispatch.live_planner import LivePlanner
from basp_planner.fleet.execution.active_schedule import ActiveSchedule
from basp_planner.fleet.execution.plan_items import PlanItemReader
from basp_planner.fleet.schedule.traffic.release import is_first_in_order
from basp_planner.fleet.tasks.record import TaskRecord
from basp_planner.model.pose import Pose
from basp_planner.model.roadmap import Edge, Node, Roadmap
from basp_planner.model.scenario import Scenario, Task, TaskStop, VehicleConfig
from basp_planner.model.vehicle import Vehicle

_LATE = 9.0  # [s] by when the vehicle has not moved, so that its plan must be retimed
_TRACED_ITEMS = 4


def warm_up() -> None:
    """Plan one vehicle round a corner from between two nodes, release its plan, and trace that."""
    nodes = [Node("a", 0, 0), Node("b", 3, 0), Node("c", 3, 3)]
    edges = [Edge("ab", "a", "b", two_way=True), Edge("bc", "b", "c", two_way=True)]
    roadmap = Roadmap(nodes, edges)
    config = VehicleConfig("vehicle", "type", "a")
    planner = LivePlanner(Scenario(roadmap, {"type": Vehicle()}, [config]), 1.0, time_limit=None)

    tasks = (TaskRecord(Task("task", (TaskStop("c"),)), promised=0.0),)
    vehicle = VehicleSnapshot(config, area=(), is_able=True, route=1)
    found = vehicle._replace(replan_pose=Pose(1, 0, 0.0, ""))
    planner.propose(FleetSnapshot(0.0, {config.id: found}, tasks, {}))
    attached = vehicle._replace(is_attached=True)
    proposal = planner.propose(FleetSnapshot(_LATE, {config.id: attached}, tasks, {}))

    schedule = ActiveSchedule(proposal)
    schedule.blockers(math.inf)
    list(schedule.due([], math.inf))
    plans = proposal.plans._replace(progress=proposal.plans.progress.copy())  # as it passes them
    is_first_in_order(proposal.reservations, plans, 0, 0)

    reader = PlanItemReader(roadmap)
    plan = schedule.remaining_items(config.id)
    items = [reader.first_of(proposal, plan[index:], False, {}) for index in range(_TRACED_ITEMS)]
    trajectory_of([item.command for item in items if item.command], 0.0, Vehicle())
