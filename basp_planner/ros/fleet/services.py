"""Serve the fleet's four services, and map every failure to an error code."""

import math
import traceback
from collections.abc import Callable
from functools import partial
from typing import Any

from rclpy.callback_groups import ReentrantCallbackGroup
from rclpy.node import Node
from rclpy.task import Future

from basp_planner.errors import BaspError, listing
from basp_planner.fleet.execution.control_loop import ControlLoop
from basp_planner.fleet.execution.monitor import FleetMonitor
from basp_planner.fleet.tasks.record import OPEN, TaskRecord
from basp_planner.fleet.tasks.service import TaskService, task_of, with_actions
from basp_planner.planner_state.restrictions import Change
from basp_planner.ros.fleet.status import StatusOutput, task_message
from basp_planner.ros.roadmap_message import order_values
from basp_planner.ros.runner import REQUESTS
from basp_planner.srv import CancelTask, RestrictEdges, SetInService, SubmitTask


class Services:
    """Each change is on disk before its answer."""

    def __init__(
        self,
        node: Node,
        control: ControlLoop,
        desk: TaskService,
        watch: FleetMonitor,
        status: StatusOutput,
    ) -> None:
        self._node, self._control, self._desk = node, control, desk
        self._watch, self._status = watch, status
        offer = partial(node.create_service, qos_profile=REQUESTS)
        # While a submission waits, the node's other callbacks must run.
        offer(SubmitTask, "submit_task", self._submit, callback_group=ReentrantCallbackGroup())
        offer(CancelTask, "cancel_task", partial(self._serve, self._cancel))
        offer(SetInService, "set_in_service", partial(self._serve, self._set_in_service))
        offer(RestrictEdges, "restrict_edges", partial(self._serve, self._restrict))

    def _serve(self, handler: Callable[[Any, Any], None], request: Any, response: Any) -> Any:
        try:
            handler(request, response)
            response.success = True
        except Exception as error:
            return self._refusal(response, error)
        return response

    def _refusal(self, response: Any, error: Exception) -> Any:
        codes = SubmitTask.Response
        if isinstance(error, BaspError):
            code, words = getattr(codes, error.code, codes.INTERNAL_ERROR), str(error)
        else:
            self._node.get_logger().error("".join(traceback.format_exception(error)))
            code, words = codes.INTERNAL_ERROR, f"internal error: {error!r}"
        return type(response)(error_code=code, message=words)

    async def _submit(self, request: Any, response: Any) -> Any:
        answer = Future(executor=self._node.executor)
        try:
            task = task_of(request.id, request.stops, request.waits, request.vehicle, request.type)
            task = with_actions(task, order_values(request)["actions"], request.action_stops)
        except BaspError as error:
            return self._refusal(response, error)
        self._desk.submit(task, answer.set_result)
        outcome = await answer
        if isinstance(outcome, Exception):
            return self._refusal(response, outcome)
        return self._serve(self._accepted, outcome, response)

    def _accepted(self, entry: TaskRecord, response: Any) -> None:
        state = self._watch.task(entry)
        response.task = task_message(state)
        response.expected_finish = response.task.expected_finish
        left = max(state.finish - self._control.stamp, 0.0)
        response.expected_duration = left if state.finish else math.inf
        if entry.state != OPEN:
            response.message = f"the task has ended already: it is {entry.state.lower()}"
        elif not state.finish:
            response.message = f"accepted, but it must wait: {state.message}"

    def _cancel(self, request: Any, response: Any) -> None:
        entry = self._desk.cancel(request.id)
        response.task = task_message(self._watch.task(entry))
        if entry.done:
            response.message = (
                f"{entry.vehicle!r} had done {entry.done} of its {len(entry.task.stops)} stops"
            )

    def _set_in_service(self, request: Any, response: Any) -> None:
        unit = self._control.set_in_service(request.vehicle, request.in_service, request.removed)
        begun = [name for name, e in self._control.ledger.open.items() if e.vehicle == unit.id]
        notes = ["it still reports a position, and is an obstacle there"] * bool(
            request.removed and unit.report.pose
        )
        if begun and not request.in_service:
            notes.append(f"it has begun task {listing(begun)}, which waits for it unless cancelled")
        response.message = "; ".join(notes)

    def _restrict(self, request: Any, response: Any) -> None:
        control = self._control
        control.layout.restrict(
            Change(
                request.reopen_all, request.reopen, request.close, request.slow, request.max_speed
            )
        )
        control.wake()
        response.restrictions = self._status.announce_restrictions()
        closed = control.layout.restrictions.closed
        if late := [
            unit.id for unit in control.units if unit.passage and unit.passage.edges & closed
        ]:
            response.message = (
                f"a closed edge is released already to {listing(late)}, which may finish it"
            )
