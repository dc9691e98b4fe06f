"""The fleet's four services. Each calls one `FleetManager` command, and maps a failure to its code.

A submission searches for routes, so it runs on the task thread, where it delays no release.
A cancellation queues on that same thread, so that it cannot overtake its task's submission.
"""

import math
import traceback
from collections.abc import Awaitable, Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import Any

from rclpy.callback_groups import ReentrantCallbackGroup
from rclpy.node import Node
from rclpy.task import Future

from basp_planner.errors import BaspError, RequestError
from basp_planner.fleet.manager import FleetManager
from basp_planner.model.scenario import NO_FLEET_PENALTIES
from basp_planner.ros.clock import node_time, steady_clock
from basp_planner.ros.fleet.status import FleetStatusPublisher, task_to_message
from basp_planner.ros.fleet.task_request import task_from_request
from basp_planner.ros.qos import SERVICE_QOS
from basp_planner.srv import CancelTask, RestrictEdges, SetInService, SubmitTask

# ROS keeps no order between two services. So a cancellation of an unknown task waits this long [s]
# for a submission that was sent before it.
_LATE_SUBMISSION = 0.5

Handler = Callable[[Any, Any], Awaitable[None]]


class FleetServices:
    """Serves `submit_task`, `cancel_task`, `set_in_service` and `restrict_edges`."""

    def __init__(self, node: Node, fleet: FleetManager, status: FleetStatusPublisher) -> None:
        self._node = node
        self._fleet = fleet
        self._status = status
        self._task_thread = ThreadPoolExecutor(1, "fleet-tasks")
        self._callbacks = ReentrantCallbackGroup()  # others must run while a handler waits
        self._offer(SubmitTask, "submit_task", self._submit)
        self._offer(CancelTask, "cancel_task", self._cancel)
        self._offer(SetInService, "set_in_service", self._set_in_service)
        self._offer(RestrictEdges, "restrict_edges", self._restrict)

    def close(self) -> None:
        """Drop the commands that have not begun. Their callers get no answer."""
        self._task_thread.shutdown(wait=False, cancel_futures=True)

    def _offer(self, service_type: Any, name: str, handler: Handler) -> None:
        async def serve(request: Any, response: Any) -> Any:
            try:
                await handler(request, response)
            except Exception as error:
                return self._refusal(service_type, error)
            response.success = True
            return response

        self._node.create_service(
            service_type, name, serve, qos_profile=SERVICE_QOS, callback_group=self._callbacks
        )

    def _refusal(self, service_type: Any, error: Exception) -> Any:
        codes = SubmitTask.Response
        if isinstance(error, BaspError):
            code = getattr(codes, error.code, codes.INTERNAL_ERROR)
            return service_type.Response(error_code=code, message=str(error))
        self._node.get_logger().error("".join(traceback.format_exception(error)))
        message = f"internal error: {error!r}"
        return service_type.Response(error_code=codes.INTERNAL_ERROR, message=message)

    async def _on_task_thread(self, command: Callable[[], dict[str, Any]]) -> dict[str, Any]:
        """Run a command behind those that came before it, and return its result."""
        done = Future(executor=self._node.executor)
        job = self._task_thread.submit(command)
        job.add_done_callback(lambda _: job.cancelled() or done.set_result(None))
        await done
        return job.result()

    async def _sleep(self, duration: float) -> None:
        done = Future(executor=self._node.executor)

        def wake() -> None:
            timer.cancel()
            done.set_result(None)

        timer = self._node.create_timer(duration, wake, clock=steady_clock())
        await done
        self._node.destroy_timer(timer)

    async def _submit(self, request: Any, response: Any) -> None:
        task = await self._on_task_thread(partial(self._fleet.submit, task_from_request(request)))
        response.task = task_to_message(task)
        response.expected_finish = response.task.expected_finish
        finish = task["expected_finish"]
        if finish is None:
            response.expected_duration = math.inf
        else:
            response.expected_duration = max(finish - node_time(self._node), 0.0)
        if task["state"] not in ("QUEUED", "ACTIVE"):
            response.message = f"the task has ended already: it is {task['state'].lower()}"
        elif finish is None:
            response.message = f"accepted, but it must wait: {task['message']}"

    async def _cancel(self, request: Any, response: Any) -> None:
        cancel = partial(self._fleet.cancel, request.id)
        try:
            task = await self._on_task_thread(cancel)
        except BaspError as error:
            if error.code != "UNKNOWN_ID":
                raise
            await self._sleep(_LATE_SUBMISSION)
            task = await self._on_task_thread(cancel)
        response.task = task_to_message(task)
        if task["stops_done"]:
            done = f"{task['stops_done']} of its {len(task['stops'])} stops"
            response.message = f"{task['vehicle']!r} had done {done}"

    async def _set_in_service(self, request: Any, response: Any) -> None:
        result = self._fleet.set_in_service(request.vehicle, request.in_service, request.removed)
        response.message = result["message"]

    async def _restrict(self, request: Any, response: Any) -> None:
        if request.penalize:
            raise RequestError(NO_FLEET_PENALTIES)
        result = self._fleet.restrict(
            close=request.close,
            reopen=request.reopen,
            slow=request.slow,
            max_speed=request.max_speed,
            reopen_all=request.reopen_all,
        )
        response.restrictions = self._status.publish_restrictions()
        response.message = result["message"]
