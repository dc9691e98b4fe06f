"""Offer a settings dataclass as ROS parameters, with descriptors, checked when set."""

import sys
from collections.abc import Callable
from dataclasses import asdict, fields, replace
from functools import partial
from typing import Any, Generic, TypeVar
from weakref import WeakKeyDictionary

from rcl_interfaces.msg import ParameterDescriptor, SetParametersResult
from rclpy.node import Node

from basp_planner.errors import BaspError, RequestError, suggestion
from basp_planner.formats.vehicle_file import refuse_stray_limits
from basp_planner.model.vehicle import Vehicle
from basp_planner.ros.parameter_files import ignored_parameters

Settings = TypeVar("Settings")


class ParameterGroup(Generic[Settings]):
    """`value` holds the present settings.

    With `on_change` they can be set while the node runs, and it is called before the setter gets
    its answer. `vet` may refuse new settings by raising BaspError. Without either, they are fixed.
    """

    def __init__(
        self,
        node: Node,
        kind: Callable[..., Settings],
        prefix: str = "",
        on_change: Callable[[], None] | None = None,
        vet: Callable[[Settings], None] | None = None,
        fixed: tuple[str, ...] = (),
    ) -> None:
        self._on_change, self._vet = on_change, vet
        declared = fields(kind)  # type: ignore[arg-type]
        self._fields = {prefix + item.name: item.name for item in declared}
        values = {}
        for item in declared:
            descriptor = ParameterDescriptor(
                description=item.metadata["doc"],
                dynamic_typing=True,  # so that `max_speed: 2` need not be written 2.0
                read_only=on_change is None or item.name in fixed,
            )
            if item.metadata["type"] in (int, float):
                descriptor.additional_constraints = "from {:g} to {:g}".format(
                    *item.metadata["range"]
                )
            default = "" if item.default is None else item.default
            values[item.name] = node.declare_parameter(
                prefix + item.name, default, descriptor
            ).value
        self.value: Settings = kind(**values)
        if node not in _groups_of:
            _groups_of[node] = []
            node.add_on_set_parameters_callback(partial(_set_all_or_none, _groups_of[node]))
        _groups_of[node].append(self)

    def _changes(self, parameters: list[Any]) -> dict[str, Any]:
        return {self._fields[p.name]: p.value for p in parameters if p.name in self._fields}

    def _with(self, changes: dict[str, Any]) -> Settings:
        return replace(self.value, **changes)  # type: ignore[type-var]

    def _check(self, parameters: list[Any]) -> None:
        if changes := self._changes(parameters):
            settings = self._with(changes)
            if self._vet:
                self._vet(settings)

    def _apply(self, parameters: list[Any]) -> None:
        if (changes := self._changes(parameters)) and self._on_change:
            self.value = self._with(changes)
            self._on_change()


_groups_of: WeakKeyDictionary[Node, list[ParameterGroup[Any]]] = WeakKeyDictionary()


def _set_all_or_none(
    groups: list[ParameterGroup[Any]], parameters: list[Any]
) -> SetParametersResult:
    """Apply a change only once each of a node's groups of settings has accepted its part.

    Humble has no callback after a change, so this one does both, and must be the node's only one.
    """
    try:
        for group in groups:
            group._check(parameters)
    except BaspError as error:
        return SetParametersResult(successful=False, reason=str(error))
    for group in groups:
        group._apply(parameters)
    return SetParametersResult(successful=True)


def vehicle_parameters(node: Node, on_change: Callable[[], None]) -> ParameterGroup[Vehicle]:
    """Declare `vehicle.*`, log them now and at each change, and refuse a misspelt one."""
    given = _given(node)
    valid = [f"vehicle.{item.name}" for item in fields(Vehicle)]
    refuse_stray_limits(given)
    for name in given:
        if name.startswith("vehicle.") and name not in valid:
            raise RequestError(f"unknown parameter {name!r}{suggestion(name, valid)}")

    def log() -> None:
        limits = (f"{name} {str(value).lower()}" for name, value in asdict(vehicle.value).items())
        node.get_logger().info(f"vehicle: {', '.join(limits)}")

    def apply() -> None:
        on_change()
        log()

    vehicle = ParameterGroup(node, Vehicle, "vehicle.", apply)
    log()
    return vehicle


def warn_of_ignored_parameters(node: Node) -> None:
    """Log the files and parameters that have no effect on a node that has declared all of its own."""
    name, declared = node.get_fully_qualified_name(), list(node.get_parameters_by_prefix(""))
    for warning in ignored_parameters(sys.argv, name, _given(node), declared):
        node.get_logger().warning(warning)


def _given(node: Node) -> list[str]:
    return list(node._parameter_overrides)  # rclpy has no public list of them


Parameters = ParameterGroup  # RENAMED
