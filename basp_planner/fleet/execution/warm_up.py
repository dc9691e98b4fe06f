"""Load or compile every kernel of a live fleet, so that no release has to wait for that."""

import numpy as np

from basp_planner.fleet.adapters.tracing import traced
from basp_planner.fleet.dispatch.exchange import FleetSnapshot, VehicleSnapshot
from basp_planner.fleet.dispatch.live_planner import LivePlanner
from basp_planner.fleet.execution.active_schedule import ActiveSchedule
from basp_planner.fleet.schedule.traffic.release import is_next
from basp_planner.fleet.tasks.record import TaskRecord
from basp_planner.model.pose import Pose
from basp_planner.model.roadmap import Edge, Node, Roadmap
from basp_planner.model.scenario import Scenario, Task, TaskStop, VehicleConfig
from basp_planner.model.vehicle import Vehicle


def warm_up() -> None:
    """Plan one vehicle round a corner from between two nodes, and trace its way."""
    nodes, vehicle = (Node("a", 0, 0), Node("b", 3, 0), Node("c", 3, 3)), Vehicle()
    edges = [Edge(a + b, a, b, two_way=True) for a, b in ("ab", "bc")]
    planner = LivePlanner(
        Scenario(Roadmap(nodes, edges), {"t": vehicle}, [VehicleConfig("v", "t", "a")]), 1.0
    )
    entries = [TaskRecord(Task("t", [TaskStop("c")]), 0.0)]
    planner.propose(
        FleetSnapshot(0.0, [VehicleSnapshot((), True, 1, Pose(1, 0, 0.0, ""))], entries, {})
    )
    proposal = planner.propose(
        FleetSnapshot(9.0, [VehicleSnapshot((), True, 1, is_attached=True)], entries, {})
    )
    board = ActiveSchedule(planner.plant, proposal)
    board.waits(np.inf)
    is_next(proposal.reservations, proposal.plans, 0, 0)
    list(board.due(np.inf))
    grants = (board.grant(board.left(0)[index:], False, {}) for index in range(4))
    traced([grant.step for grant in grants if grant and grant.step], 0.0, vehicle)
