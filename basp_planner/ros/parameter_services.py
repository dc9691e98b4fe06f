"""Let a node's standard parameter services add parameters, and set related ones together.

rclpy refuses a name that the node has not declared, so no load profile could be added while it runs.
And `set_parameters`, which `ros2 param load` calls, takes its values one at a time. A dump lists
`max_steering_rate` before the `wheelbase` that it needs, so it could not be loaded.
"""

from collections.abc import Callable
from typing import Any

from rcl_interfaces.msg import ParameterDescriptor, SetParametersResult
from rcl_interfaces.srv import SetParameters, SetParametersAtomically
from rclpy.node import Node
from rclpy.parameter import Parameter

from basp_planner.errors import BaspError


class ParameterFamily:
    """Serves the parameters whose names start with `prefix`. All others are left to rclpy.

    Args:
        describe: Returns the descriptor of a new parameter, or raises BaspError to refuse its name.
    """

    def __init__(
        self, node: Node, prefix: str, describe: Callable[[str], ParameterDescriptor]
    ) -> None:
        self._node = node
        self._prefix = prefix
        self._describe = describe
        services = {service.srv_type: service for service in node.services}
        self._rclpy_set_each = services[SetParameters].callback
        self._rclpy_set_atomically = services[SetParametersAtomically].callback
        services[SetParameters].callback = self._on_set_parameters
        services[SetParametersAtomically].callback = self._on_set_parameters_atomically

    def _on_set_parameters(self, request: Any, response: Any) -> Any:
        """Set the family's members in one step. If that is refused, each gets its own result."""
        members = [message for message in request.parameters if self._is_member(message)]
        are_members_set = len(members) > 1 and self._set_atomically(members).successful
        for message in request.parameters:
            if not self._is_member(message):
                self._rclpy_set_each(SetParameters.Request(parameters=[message]), response)
            elif are_members_set:
                response.results.append(SetParametersResult(successful=True))
            else:
                response.results.append(self._set_atomically([message]))
        return response

    def _on_set_parameters_atomically(self, request: Any, response: Any) -> Any:
        response.result = self._set_atomically(request.parameters)
        return response

    def _set_atomically(self, messages: list[Any]) -> SetParametersResult:
        """Set all of these Parameter messages or none, and declare the members that are new."""
        node = self._node
        names = [message.name for message in messages if self._is_member(message)]
        try:
            new = {name: self._describe(name) for name in names if not node.has_parameter(name)}
        except BaspError as error:
            return SetParametersResult(successful=False, reason=str(error))
        for name, descriptor in new.items():
            node.declare_parameter(name, None, descriptor, ignore_override=True)
        request = SetParametersAtomically.Request(parameters=messages)
        result = self._rclpy_set_atomically(request, SetParametersAtomically.Response()).result
        for name in filter(node.has_parameter, new):
            if node.get_parameter(name).type_ is Parameter.Type.NOT_SET:
                node.undeclare_parameter(name)
        return result

    def _is_member(self, message: Any) -> bool:
        return bool(message.name.startswith(self._prefix))
