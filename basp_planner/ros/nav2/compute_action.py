"""The action `compute_route`. Every goal gets its own answer: none replaces another."""

import time
from functools import partial

from nav2_msgs.action import ComputeRoute
from rclpy.duration import Duration
from rclpy.node import Node

from basp_planner.errors import BaspError
from basp_planner.ros.nav2.goal_server import GoalServer, OpenGoal
from basp_planner.ros.nav2.route_planner import RoutePlanner, SearchOutcome


class ComputeRouteAction:
    """The server of `compute_route`.

    Attributes:
        server: The action server, which the node activates.
    """

    def __init__(self, node: Node, planner: RoutePlanner) -> None:
        self._planner = planner
        self.server = GoalServer(node, ComputeRoute, "compute_route", self._on_goal)

    def _on_goal(self, open_goal: OpenGoal) -> None:
        goal = self._planner.goal_of(open_goal.handle.request)
        vehicle = self._planner.vehicle_state() if goal.start is None else None
        answer = partial(self._answer, open_goal, time.monotonic())
        self._planner.search(lambda router: router.route(goal, vehicle), answer)

    def _answer(self, goal: OpenGoal, began: float, outcome: SearchOutcome) -> None:
        if isinstance(outcome, BaspError):
            goal.fail(outcome)
        elif outcome is not None and not goal.ended.done():
            goal.result.route = outcome.message
            goal.result.path = outcome.path
            goal.result.planning_time = Duration(seconds=time.monotonic() - began).to_msg()
            goal.succeed()
            self._planner.publish(outcome)
