"""The action `compute_and_track_route`, and the topic `speed_limit`. `RouteTracker` makes the decisions."""

import math
from functools import partial

from nav2_msgs.action import ComputeAndTrackRoute
from nav2_msgs.msg import SpeedLimit
from rclpy.duration import Duration
from rclpy.node import Node

from basp_planner.errors import BaspError, RequestError
from basp_planner.ros.clock import node_time
from basp_planner.ros.nav2.driven_route import RouteStatus
from basp_planner.ros.nav2.goal_server import GoalServer, OpenGoal
from basp_planner.ros.nav2.plugins import PluginSettings
from basp_planner.ros.nav2.route import Nav2Route
from basp_planner.ros.nav2.route_planner import FoundRoute, RoutePlanner, SearchOutcome
from basp_planner.ros.nav2.router import VehicleState
from basp_planner.ros.nav2.settings import RouteServerSettings
from basp_planner.ros.nav2.speed_limit import NO_LIMIT
from basp_planner.ros.nav2.tracker import RouteRequest, RouteTracker, TrackerState
from basp_planner.ros.qos import RELIABLE

# [s] after which a speed limit or a new route is sent again, for whoever has missed it.
_REPEAT_PERIOD = 0.5
# A client drops feedback that overtakes the goal's response. A long path is too costly to send for ever.
_ROUTE_REPEATS = 2


class TrackRouteAction:
    """The server of `compute_and_track_route`. A new goal replaces the last.

    Attributes:
        server: The action server.
        tracker: The state machine, which the node tells of changes.
        assumed_top_speed: If the real one is unknown, the speed [m/s] that is sent as 100 %.
    """

    def __init__(
        self,
        node: Node,
        planner: RoutePlanner,
        settings: RouteServerSettings,
        plugins: PluginSettings,
    ) -> None:
        self.tracker = RouteTracker(self, settings)
        self.assumed_top_speed: float | None = None
        self._node = node
        self._planner = planner
        self._plugins = plugins
        self._goal: OpenGoal | None = None
        self._goal_began = 0.0  # [s]
        self._found: FoundRoute | None = None  # the route that the tracker has
        self._candidate: FoundRoute | None = None  # the one that it is being offered
        self._status: RouteStatus | None = None  # of the goal's last feedback
        self._feedback_sent_at = -math.inf  # [s]
        self._repeats_left = 0
        self._frame = ""  # of the graph, when the last goal came
        self._limit_sent: float | None = None  # [m/s]
        self._limit_sent_at = -math.inf  # [s]
        self._limit_publisher = node.create_publisher(
            SpeedLimit, plugins.speed_limit_topic, RELIABLE
        )
        self._timer = node.create_timer(1 / settings.tracker_update_rate, self._step)
        self._timer.cancel()
        self.server = GoalServer(
            node, ComputeAndTrackRoute, "compute_and_track_route", self._on_goal, self._on_cancel
        )

    def activate(self) -> None:
        """Accept goals, and lift the limit that `deactivate` may have left."""
        self.server.activate()
        self.release()

    def deactivate(self) -> None:
        """End the goal, and leave a vehicle that has a route with the limit that stops it."""
        self._goal = None
        self.server.deactivate()
        self._timer.cancel()
        self.tracker.stop_at_once()
        self._publish_limit()

    def release(self) -> bool:
        """Lift the last route's limit. Return False if a goal is being tracked."""
        is_released = self.tracker.release()
        self._publish_limit()
        return is_released

    # The tracker calls the next three.

    def plan(self, request: RouteRequest) -> None:
        """Start a search."""
        self._planner.search(request.solve, partial(self._on_outcome, request))

    def report(self, route: Nav2Route, status: RouteStatus, is_new_route: bool) -> None:
        """Send feedback."""
        operations = []
        if is_new_route and self._candidate is not None:
            self._found = self._candidate
            self._repeats_left = _ROUTE_REPEATS
            self._planner.publish(self._found)
        elif self._plugins.speed_limit_name:
            operations.append(self._plugins.speed_limit_name)
        self._status = status
        self._publish_feedback(is_new_route, operations)

    def finish(self, error: BaspError | None) -> None:
        """End the goal."""
        goal, self._goal = self._goal, None
        assert goal is not None
        duration = max(node_time(self._node) - self._goal_began, 0.0)
        goal.result.execution_duration = Duration(seconds=duration).to_msg()
        if error is None:
            goal.succeed()
        else:
            goal.fail(error)

    def _on_goal(self, goal: OpenGoal) -> None:
        if self._goal is not None:
            self._goal.drop("another goal took its place")
        self._goal = self._status = None
        try:
            self.tracker.start(self._planner.goal_of(goal.handle.request))
        except BaspError:
            self.tracker.cancel()
            raise
        self._goal = goal
        self._frame = self._planner.frame
        self._goal_began = node_time(self._node)
        self._timer.reset()
        self._step()

    def _on_cancel(self, goal: OpenGoal) -> None:
        if goal is self._goal:
            self._goal = None
            self.tracker.cancel()

    def _on_outcome(self, request: RouteRequest, outcome: SearchOutcome) -> None:
        if isinstance(outcome, FoundRoute):
            self._candidate = outcome
            self.tracker.planned(request, outcome.route)
        else:
            self.tracker.planned(request, outcome)

    def _vehicle_state(self) -> VehicleState | BaspError:
        """Return the vehicle's state in the goal's frame, or the reason why that is unknown."""
        if self._planner.frame != self._frame:
            message = f"the new graph is in frame {self._planner.frame!r}, not in {self._frame!r}"
            return RequestError(message, "WRONG_FRAME")
        try:
            return self._planner.vehicle_state()
        except BaspError as error:
            return error

    def _step(self) -> None:
        vehicle = self._vehicle_state()
        now = node_time(self._node)
        self.tracker.step(now, vehicle)
        self._publish_limit()
        if self._repeats_left and abs(now - self._feedback_sent_at) >= _REPEAT_PERIOD:
            self._repeats_left -= 1
            self._publish_feedback(False, [])
        if self.tracker.state is TrackerState.STOPPING:
            self._node.get_logger().warning(
                "the speed limit holds the vehicle, as its route must not be driven on; send a new "
                f"goal, or call {self._node.get_name()}/release_speed_limit",
                throttle_duration_sec=10.0,
            )
        elif self.tracker.state is TrackerState.IDLE:
            self._timer.cancel()

    def _publish_feedback(self, rerouted: bool, operations: list[str]) -> None:
        if self._goal is None or self._found is None or self._status is None:
            return
        self._feedback_sent_at = node_time(self._node)
        feedback = ComputeAndTrackRoute.Feedback(
            route=self._found.message,
            path=self._found.path,
            rerouted=rerouted,
            operations_triggered=operations,
            **self._status._asdict(),
        )
        self._goal.handle.publish_feedback(feedback)

    def _publish_limit(self) -> None:
        """Send the tracker's limit if it has changed, or is due again. Its end is sent once."""
        limit, now = self.tracker.speed_limit, node_time(self._node)
        is_due = limit is not None and abs(now - self._limit_sent_at) >= _REPEAT_PERIOD
        if not self._plugins.speed_limit_name or (limit == self._limit_sent and not is_due):
            return
        self._limit_sent, self._limit_sent_at = limit, now
        message = SpeedLimit(speed_limit=NO_LIMIT)
        message.header.stamp = self._node.get_clock().now().to_msg()
        if limit is not None and self.assumed_top_speed is not None:
            message.percentage = True
            message.speed_limit = min(100 * limit / self.assumed_top_speed, 100.0)
        elif limit is not None:
            message.speed_limit = limit
        self._limit_publisher.publish(message)
