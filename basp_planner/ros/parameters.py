"""Declare a settings dataclass as ROS parameters.

Each field of the dataclass (see `model/settings.py`) carries its default, description and range, and
the dataclass checks its own values. So a node lists no parameters itself: it makes a
`ParameterGroup` for each of its dataclasses.
"""

import re
import sys
from collections.abc import Callable, Iterator, Mapping
from dataclasses import Field, replace
from functools import partial
from typing import Any, Generic, TypeVar
from weakref import WeakKeyDictionary

from rcl_interfaces.msg import ParameterDescriptor, SetParametersResult
from rclpy.node import Node

from basp_planner.errors import BaspError, RequestError, suggestion
from basp_planner.formats.vehicle_file import refuse_stray_limits
from basp_planner.model.settings import setting_fields
from basp_planner.model.vehicle import SETTING_NAMES, Vehicle
from basp_planner.ros.parameter_files import ignored_parameters
from basp_planner.ros.parameter_services import ParameterFamily

Settings = TypeVar("Settings")

_VEHICLE_PREFIX = "vehicle."
_PROFILES_PREFIX = "vehicle.profiles."


class ParameterGroup(Generic[Settings]):
    """The ROS parameters of one settings dataclass. `value` is the present instance of it.

    Args:
        prefix: Put before each field's name, as in `vehicle.max_speed`.
        on_change: Called once `value` has changed, before the caller of `set_parameters` gets its
            response. Without it, all the parameters are read-only.
        validate: A further check of new settings, which refuses them by raising BaspError.
        read_only: The fields that cannot be set while the node runs, even with `on_change`.

    Raises BaspError if the node was started with an invalid value.
    """

    def __init__(
        self,
        node: Node,
        settings_class: Callable[..., Settings],
        prefix: str = "",
        on_change: Callable[[], None] | None = None,
        validate: Callable[[Settings], None] | None = None,
        read_only: tuple[str, ...] = (),
    ) -> None:
        self._on_change = on_change
        self._validate = validate
        self._field_names: dict[str, str] = {}  # by the parameter's name
        values = {}
        for field in setting_fields(settings_class):
            name = prefix + field.name
            default = "" if field.default is None else field.default
            descriptor = _descriptor(field, on_change is None or field.name in read_only)
            values[field.name] = node.declare_parameter(name, default, descriptor).value
            self._field_names[name] = field.name
        self.value: Settings = settings_class(**values)
        _register(node, self)

    def check(self, parameters: list[Any]) -> None:
        """Raise BaspError if this group cannot take its share of these rclpy Parameters."""
        settings = self._settings_with(parameters)
        if settings is not None and self._validate:
            self._validate(settings)

    def apply(self, parameters: list[Any]) -> None:
        """Take this group's share of rclpy Parameters that have passed `check`."""
        settings = self._settings_with(parameters)
        if settings is not None and self._on_change:
            self.value = settings
            self._on_change()

    def _settings_with(self, parameters: list[Any]) -> Settings | None:
        """Return the settings with these values, or None if none of them belongs to this group."""
        changes = {
            self._field_names[parameter.name]: parameter.value
            for parameter in parameters
            if parameter.name in self._field_names
        }
        return replace(self.value, **changes) if changes else None  # type: ignore[type-var]


def _descriptor(field: Field[Any], read_only: bool) -> ParameterDescriptor:
    descriptor = ParameterDescriptor(
        description=field.metadata["doc"],
        dynamic_typing=True,  # so that `max_speed: 2` need not be written 2.0
        read_only=read_only,
    )
    if field.metadata["type"] in (int, float):
        lowest, highest = field.metadata["range"]
        descriptor.additional_constraints = f"from {lowest:g} to {highest:g}"
    return descriptor


_groups_by_node: WeakKeyDictionary[Node, list[ParameterGroup[Any]]] = WeakKeyDictionary()


def _register(node: Node, group: ParameterGroup[Any]) -> None:
    """Add a group to those that share the node's one callback for setting parameters."""
    if node not in _groups_by_node:
        _groups_by_node[node] = []
        node.add_on_set_parameters_callback(partial(_set_all_or_none, _groups_by_node[node]))
    _groups_by_node[node].append(group)


def _set_all_or_none(
    groups: list[ParameterGroup[Any]], parameters: list[Any]
) -> SetParametersResult:
    """Apply a change only once each of a node's groups has accepted its share.

    Humble has no callback for after a change, so this one both checks and applies. It must be the
    node's only one, or another could still refuse what has been applied.
    """
    try:
        for group in groups:
            group.check(parameters)
    except BaspError as error:
        return SetParametersResult(successful=False, reason=str(error))
    for group in groups:
        group.apply(parameters)
    return SetParametersResult(successful=True)


class _VehicleParameters(ParameterGroup[Vehicle]):
    """The parameters `vehicle.FIELD` and `vehicle.profiles.NAME.FIELD`.

    A profile has a parameter for each field that differs. Deleting one gives the profile the
    vehicle's own value again, and deleting its last removes the profile.
    """

    def __init__(self, node: Node, on_change: Callable[[], None]) -> None:
        given = [name for name in _given_parameter_names(node) if name.startswith(_VEHICLE_PREFIX)]
        descriptors = {name: _vehicle_descriptor(name) for name in given}
        in_profiles = [
            node.declare_parameter(name, None, descriptor)
            for name, descriptor in descriptors.items()
            if name.startswith(_PROFILES_PREFIX)
        ]
        super().__init__(node, Vehicle, _VEHICLE_PREFIX, on_change)
        self.value = self._settings_with(in_profiles) or self.value
        ParameterFamily(node, _VEHICLE_PREFIX, _vehicle_descriptor)

    def _settings_with(self, parameters: list[Any]) -> Vehicle | None:
        """Return the vehicle with these values, or None if they leave it as it is."""
        own = {}
        profiles = {name: dict(changes) for name, changes in self.value.profiles.items()}
        for parameter in parameters:
            if parameter.name in self._field_names:
                own[self._field_names[parameter.name]] = parameter.value
            elif parameter.name.startswith(_PROFILES_PREFIX):
                profile, field_name = parameter.name.removeprefix(_PROFILES_PREFIX).split(".")
                changes = profiles.setdefault(profile, {})
                if parameter.value is None:
                    changes.pop(field_name, None)
                else:
                    changes[field_name] = parameter.value
        profiles = {name: changes for name, changes in profiles.items() if changes}
        vehicle = replace(self.value, profiles=profiles, **own)
        return None if vehicle == self.value else vehicle


def _vehicle_descriptor(name: str) -> ParameterDescriptor:
    """Return the descriptor of a parameter under `vehicle`, or raise RequestError if there is none."""
    prefix, _, field_name = name.rpartition(".")
    is_in_profile = re.fullmatch(rf"{re.escape(_PROFILES_PREFIX)}[^.]+", prefix)
    is_own = prefix == "vehicle" and field_name != "profiles"
    if not (is_own or is_in_profile):
        raise RequestError(
            f"unknown parameter {name!r}; a load profile's are named {_PROFILES_PREFIX}NAME.FIELD"
        )
    fields = {field.name: field for field in setting_fields(Vehicle)}
    if field_name not in fields:
        advice = suggestion(name, [f"{prefix}.{valid}" for valid in fields])
        raise RequestError(f"unknown parameter {name!r}{advice}")
    return _descriptor(fields[field_name], read_only=False)


def vehicle_parameters(node: Node, on_change: Callable[[], None]) -> ParameterGroup[Vehicle]:
    """Declare `vehicle.*`, and log the values now and at each change.

    Raises RequestError for a misspelt or misplaced limit, which would leave the default in force.
    """
    refuse_stray_limits(_given_parameter_names(node))

    def log_limits() -> None:
        vehicle = group.value
        own = {name: getattr(vehicle, name) for name in SETTING_NAMES}
        is_set = {name: value for name, value in own.items() if value is not None}
        node.get_logger().info(f"vehicle: {_listed(is_set)}")
        for profile, changes in vehicle.profiles.items():
            node.get_logger().info(f"profile {profile}: {_listed(changes)}")

    last: Vehicle

    def apply_and_log() -> None:
        nonlocal last
        on_change()
        log_limits()
        for warning in _profiles_left_behind(last, group.value):
            node.get_logger().warning(warning)
        last = group.value

    group = _VehicleParameters(node, apply_and_log)
    last = group.value
    log_limits()
    return group


def _profiles_left_behind(old: Vehicle, new: Vehicle) -> Iterator[str]:
    """Yield a warning for each limit that has changed, and that a profile keeps higher."""
    for profile, changes in new.profiles.items():
        for name, in_this_profile in changes.items():
            own = getattr(new, name)
            if not name.startswith("max_") or own is None or own == getattr(old, name):
                continue
            if in_this_profile is None or in_this_profile > own:
                yield (
                    f"vehicle.{name} is now {own:g}, but not in the profile {profile!r}; "
                    f"set vehicle.profiles.{profile}.{name} too"
                )


def _listed(values: Mapping[str, Any]) -> str:
    return ", ".join(f"{name} {str(value).lower()}" for name, value in values.items())


def warn_of_ignored_parameters(node: Node) -> None:
    """Log the files and parameters that have no effect. Call it once the node has declared its own."""
    full_name = node.get_fully_qualified_name()
    declared = list(node.get_parameters_by_prefix(""))
    for warning in ignored_parameters(sys.argv, full_name, _given_parameter_names(node), declared):
        node.get_logger().warning(warning)


def _given_parameter_names(node: Node) -> list[str]:
    """Return the names that the command line and the files set for a node, declared or not."""
    return list(node._parameter_overrides)  # rclpy has no public list of them
