"""What Nav2's two route actions share: a server whose goals are ended from other callbacks."""

from collections.abc import Callable
from typing import Any

from rclpy.action import ActionServer, CancelResponse, GoalResponse
from rclpy.node import Node
from rclpy.task import Future

from basp_planner.errors import BaspError
from basp_planner.ros.nav2.error_codes import error_code
from basp_planner.ros.nav2.messages import set_error, set_message
from basp_planner.ros.nav2.worker import resolve

_RESULT_TIMEOUT = 10  # [s] for which a client can still fetch a result, as in nav2_route


class OpenGoal:
    """A goal that has been accepted. The first of `succeed`, `fail` and `drop` ends it.

    Attributes:
        handle: rclpy's ServerGoalHandle.
        result: The message that its client will get.
        ended: A future that says, once the goal has ended, whether it succeeded.
    """

    def __init__(self, node: Node, handle: Any, result: Any) -> None:
        self.handle = handle
        self.result = result
        self.ended = Future(executor=node.executor)
        self._node = node

    def succeed(self) -> None:
        """End it with success."""
        resolve(self._node, self.ended, True)

    def fail(self, error: BaspError) -> None:
        """Abort it with Nav2's code for an error, and log why."""
        if not self.ended.done():
            self._node.get_logger().warning(f"goal failed with {error_code(error).name}: {error}")
            set_error(self.result, error)
            resolve(self._node, self.ended, False)

    def drop(self, reason: str) -> None:
        """End it with no error code, as nav2_route does one that is cancelled or replaced."""
        if not self.ended.done():
            set_message(self.result, reason)
            resolve(self._node, self.ended, False)


class GoalServer:
    """An action server that rejects goals while it is inactive.

    `on_goal` starts the work on a goal, or raises BaspError. `on_cancel` is told of a goal that has
    ended as its client cancelled it.
    """

    def __init__(
        self,
        node: Node,
        action_type: Any,
        name: str,
        on_goal: Callable[[OpenGoal], None],
        on_cancel: Callable[[OpenGoal], None] = lambda _: None,
    ) -> None:
        self._node = node
        self._action_type = action_type
        self._on_goal = on_goal
        self._on_cancel = on_cancel
        self._goals: dict[bytes, OpenGoal] = {}  # by id, while a result is owed
        self._is_active = False
        self._server = ActionServer(
            node,
            action_type,
            name,
            self._execute,
            goal_callback=self._on_goal_request,
            handle_accepted_callback=self._on_goal_accepted,
            cancel_callback=self._on_cancel_request,
            result_timeout=_RESULT_TIMEOUT,
        )

    def activate(self) -> None:
        """Accept goals."""
        self._is_active = True

    def deactivate(self) -> None:
        """End the open goals, and accept no more."""
        self._is_active = False
        for goal in self._goals.values():
            goal.drop("the route server was deactivated")

    def _on_goal_request(self, request: Any) -> GoalResponse:
        if self._is_active:
            return GoalResponse.ACCEPT
        self._node.get_logger().warning("goal rejected: the route server is not active")
        return GoalResponse.REJECT

    def _on_goal_accepted(self, handle: Any) -> None:
        goal = OpenGoal(self._node, handle, self._action_type.Result())
        self._goals[_key(handle)] = goal
        handle.execute()
        try:
            self._on_goal(goal)
        except BaspError as error:
            goal.fail(error)

    def _on_cancel_request(self, handle: Any) -> CancelResponse:
        goal = self._goals.get(_key(handle))
        if goal is None or goal.ended.done():
            return CancelResponse.REJECT
        goal.drop("the goal was cancelled")
        self._on_cancel(goal)
        return CancelResponse.ACCEPT

    async def _execute(self, handle: Any) -> Any:
        goal = self._goals[_key(handle)]
        has_succeeded = await goal.ended
        del self._goals[_key(handle)]
        if has_succeeded:
            handle.succeed()
        elif handle.is_cancel_requested:
            handle.canceled()
        else:
            handle.abort()
        return goal.result


def _key(handle: Any) -> bytes:
    return bytes(handle.goal_id.uuid)
