"""Read a vehicle's `factsheet` message, of any version, into the limits that messages must keep to.

A field of an order is named by its *path*, such as edges.maxSpeed. Vendors spell paths in several
ways, so each is normalised before it is stored or looked up.
"""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass, field

from basp_planner.model.vehicle import Vehicle
from basp_planner.vda5050.json_object import JsonObject

# The keys in 2.x and in 3.0 of each limit of `Vehicle`.
_PHYSICAL_KEYS = {
    "max_speed": ("speedMax", "maximumSpeed"),
    "max_acceleration": ("accelerationMax", "maximumAcceleration"),
    "max_deceleration": ("decelerationMax", "maximumDeceleration"),
    "max_angular_speed": ("angularSpeedMax", "maximumAngularSpeed"),
}
_LIMITED_ARRAYS = (
    "order.nodes",
    "order.edges",
    "state.nodeStates",
    "state.edgeStates",
    "state.actionStates",
    "state.instantActionStates",
    "node.actions",
    "edge.actions",
    "actions.actionsParameters",
    "trajectory.knotVector",
    "trajectory.controlPoints",
)
# The starts of the normalised paths that an order can always supply.
_SUPPLIED_FIELDS = (
    "nodes.nodeposition.alloweddeviationxy",
    "nodes.nodeposition.theta",
    "edges.maxspeed",
    "edges.length",
    "edges.orientation",
    "edges.rotationallowed",
    "edges.reachorientation",
    "edges.trajectory",
)
_ANSWER_TIME = 2.0  # [s] for a vehicle that may send a state at any time
_MAX_STATE_INTERVAL = 30.0  # [s] between two states, by the standard
_ROUNDING_FACTOR = 1.001  # by which a limit of ours may exceed the factsheet's
_SMALLEST_LIMIT = 1e-6  # anything less is zero, which stands for no limit


@dataclass(frozen=True)
class Factsheet:
    """The limits that a vehicle declares. With no arguments, it has none and takes every field.

    Attributes:
        physical: Its limits of motion in SI units, by their names in `Vehicle`.
        array_lengths: The most items in each array of a message, by the standard's name for it.
        message_length: The most bytes in a message.
        id_length: The most characters in an id.
        numeric_ids: Whether ids may have only digits.
        order_interval: The least time [s] between two order messages.
        optional_fields: Whether it requires each optional field that it takes, by normalised path.
            None if it does not list them.
        action_types: The actions that it can carry out. Empty if it does not list them.
        state_interval: The least time [s] between two of its states.
    """

    physical: Mapping[str, float] = field(default_factory=dict)
    array_lengths: Mapping[str, float] = field(default_factory=dict)
    message_length: float = math.inf
    id_length: float = math.inf
    numeric_ids: bool = False
    order_interval: float = 0.0
    optional_fields: Mapping[str, bool] | None = None
    action_types: frozenset[str] = frozenset()
    state_interval: float = 0.0

    @property
    def answer_time(self) -> float:
        """The time [s] within which a state must answer a request."""
        return _ANSWER_TIME + self.state_interval

    def max_length(self, array: str) -> float:
        """Return how many items an array, such as order.nodes, may have."""
        return self.array_lengths.get(array, math.inf)

    def takes(self, path: str) -> bool:
        """Whether the vehicle takes an optional field, such as edges.trajectory, or any part of it."""
        if self.optional_fields is None:
            return True
        prefix = f"{_normalised(path)}."
        return any(f"{listed}.".startswith(prefix) for listed in self.optional_fields)

    def requires(self, path: str) -> bool:
        """Whether the vehicle needs an optional field."""
        return (self.optional_fields or {}).get(_normalised(path), False)

    def takes_id(self, some_id: str) -> bool:
        """Whether an id is within the vehicle's limits."""
        if self.numeric_ids and not re.fullmatch("[0-9]+", some_id):
            return False
        return len(some_id) <= self.id_length

    def exceeded_limits(self, vehicle: Vehicle) -> list[str]:
        """Return a warning for each limit of `vehicle` that is beyond the factsheet's."""
        return [
            f"vehicle.{name} is {getattr(vehicle, name):g}, and the factsheet says {limit:g}"
            for name, limit in self.physical.items()
            if getattr(vehicle, name) > limit * _ROUNDING_FACTOR
        ]

    def unmet_requirements(self) -> list[str]:
        """Return a warning for each field that the vehicle requires, and that not every order has."""
        return [
            f"the factsheet requires the field {path}, which orders may lack"
            for path, is_required in (self.optional_fields or {}).items()
            if is_required and _may_be_lacking(path)
        ]


def parse_factsheet(payload: bytes) -> Factsheet:
    """Return the factsheet in a message, or raise ValueError."""
    message = JsonObject.parse(payload)
    limits = message.child("protocolLimits")
    strings = limits.child("maxStringLens", "maximumStringLengths")
    arrays = limits.child("maxArrayLens", "maximumArrayLengths")
    timing = limits.child("timing")
    state_interval = _interval(timing, "minStateInterval", "minimumStateInterval")
    features = message.child("protocolFeatures")
    actions = features.children("agvActions", "mobileRobotActions")
    return Factsheet(
        physical=_physical_limits(message.child("physicalParameters")),
        array_lengths={name: max(_limit(arrays, name), 1) for name in _LIMITED_ARRAYS},
        message_length=_limit(strings, "msgLen", "maximumMessageLength"),
        id_length=max(_limit(strings, "idLen", "maximumIdLength"), 1),
        numeric_ids=strings.get("idNumericalOnly", bool, False),
        order_interval=_interval(timing, "minOrderInterval", "minimumOrderInterval"),
        optional_fields=_optional_fields(features),
        action_types=frozenset(action.text("actionType") for action in actions),
        state_interval=min(state_interval, _MAX_STATE_INTERVAL),
    )


def _physical_limits(parameters: JsonObject) -> dict[str, float]:
    limits = {name: _limit(parameters, *keys) for name, keys in _PHYSICAL_KEYS.items()}
    return {name: limit for name, limit in limits.items() if limit < math.inf}


def _optional_fields(features: JsonObject) -> dict[str, bool] | None:
    if not features.has("optionalParameters"):
        return None
    return {
        _normalised(item.text("parameter")): item.text("support").upper() == "REQUIRED"
        for item in features.children("optionalParameters")
    }


def _limit(parent: JsonObject, *keys: str) -> float:
    """Return an upper limit, which is infinite if it is zero or absent."""
    size = abs(parent.get(parent.first_of(*keys), float, 0.0))  # some write braking as negative
    return size if size >= _SMALLEST_LIMIT else math.inf


def _interval(timing: JsonObject, *keys: str) -> float:
    """Return a least interval [s], which is zero if it is absent."""
    interval = _limit(timing, *keys)
    return interval if interval < math.inf else 0.0


def _may_be_lacking(path: str) -> bool:
    """Whether a normalised path is a field of orders that not every order of ours has."""
    is_of_orders = path.startswith(("nodes.", "edges.", "zonesetid"))
    is_supplied = path.startswith(_SUPPLIED_FIELDS) or path == "nodes.nodeposition"
    return is_of_orders and not is_supplied


def _normalised(path: str) -> str:
    """Return edges.maxspeed for order.edges[].maxSpeed, edge.maximumSpeed and the like."""
    path = re.sub(r"\[.*?\]|^order\.", "", path.strip().lower())
    return re.sub(r"^(node|edge)s?\b", r"\1s", path).replace("maximum", "max")
