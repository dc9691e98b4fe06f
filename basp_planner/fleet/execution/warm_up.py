"""Load or compile every kernel of a live fleet, so that no release has to wait for that."""

import numpy as np

from basp_planner.fleet.adapters.tracing import traced
from basp_planner.fleet.dispatch.exchange import Picture, Seen
from basp_planner.fleet.dispatch.live_planner import Replanner
from basp_planner.fleet.execution.active_schedule import Board
from basp_planner.fleet.schedule.traffic.release import is_next
from basp_planner.fleet.tasks.record import Entry
from basp_planner.model.pose import Pose
from basp_planner.model.roadmap import Edge, Node, Roadmap
from basp_planner.model.scenario import Call, Member, Scenario, Task
from basp_planner.model.vehicle import Vehicle


def warm_up() -> None:
    """Plan one vehicle round a corner from between two nodes, and trace its way."""
    nodes, vehicle = (Node("a", 0, 0), Node("b", 3, 0), Node("c", 3, 3)), Vehicle()
    edges = [Edge(a + b, a, b, two_way=True) for a, b in ("ab", "bc")]
    replanner = Replanner(
        Scenario(Roadmap(nodes, edges), {"t": vehicle}, [Member("v", "t", "a")]), 1.0
    )
    entries = [Entry(Task("t", [Call("c")]), 0.0)]
    replanner.propose(Picture(0.0, [Seen((), True, 1, Pose(1, 0, 0.0, ""))], entries, {}))
    proposal = replanner.propose(Picture(9.0, [Seen((), True, 1, is_driven=True)], entries, {}))
    board = Board(replanner.site, proposal)
    board.waits(np.inf)
    is_next(proposal.book, proposal.plans, 0, 0)
    list(board.due(np.inf))
    grants = (board.grant(board.left(0)[index:], False, {}) for index in range(4))
    traced([grant.step for grant in grants if grant and grant.step], 0.0, vehicle)
