"""The limits that a vehicle declares, in any version of the protocol."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass, field

from basp_planner.model.vehicle import Vehicle
from basp_planner.vda5050.json_object import JsonObject

_PHYSICAL = {
    "max_speed": ("speedMax", "maximumSpeed"),
    "max_acceleration": ("accelerationMax", "maximumAcceleration"),
    "max_deceleration": ("decelerationMax", "maximumDeceleration"),
    "max_angular_speed": ("angularSpeedMax", "maximumAngularSpeed"),
}
_ARRAYS = (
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
_ANSWER_TIME = 2.0  # [s] for a vehicle that may send a state at any time
_LONGEST_SILENCE = 30.0  # [s] between two states, by the standard
_ALWAYS = (
    "nodes.nodeposition.alloweddeviationxy",
    "nodes.nodeposition.theta",
    "edges.maxspeed",
    "edges.length",
    "edges.orientation",
    "edges.rotationallowed",
    "edges.reachorientation",
    "edges.trajectory",
)


@dataclass(frozen=True)
class Factsheet:
    """With no arguments, that of a vehicle that takes everything."""

    physical: Mapping[str, float] = field(default_factory=dict)  # by the names of Vehicle
    arrays: Mapping[str, float] = field(default_factory=dict)
    message_length: float = math.inf
    id_length: float = math.inf
    numeric_ids: bool = False
    order_interval: float = 0.0  # [s]
    optional: Mapping[str, bool] | None = None  # whether each field that it takes is required
    actions: frozenset[str] = frozenset()  # empty if they are not listed
    state_interval: float = 0.0  # [s] between two of its states, at the least

    @property
    def answer_time(self) -> float:
        """The time [s] within which a state must answer a request."""
        return _ANSWER_TIME + self.state_interval

    def max_length(self, array: str) -> float:
        """Return how long an array may be."""
        return self.arrays.get(array, math.inf)

    def takes(self, path: str) -> bool:
        """Whether it takes an optional field, such as edges.trajectory, or any part of it."""
        path = _plain(path)
        listed = self.optional
        return listed is None or any(f"{name}.".startswith(f"{path}.") for name in listed)

    def requires(self, path: str) -> bool:
        """Whether it needs an optional field."""
        return (self.optional or {}).get(_plain(path), False)

    def takes_id(self, name: str) -> bool:
        """Whether an id is within its limits."""
        return len(name) <= self.id_length and (
            not self.numeric_ids or bool(re.fullmatch("[0-9]+", name))
        )

    def exceeded_limits(self, vehicle: Vehicle) -> list[str]:
        """Return a warning for each limit of `vehicle` that is beyond the factsheet's."""
        return [
            f"vehicle.{name} is {getattr(vehicle, name):g}, and the factsheet says {limit:g}"
            for name, limit in self.physical.items()
            if getattr(vehicle, name) > limit * 1.001
        ]

    def unmet_requirements(self) -> list[str]:
        """Return a warning for each field that it requires, and that not every order has."""
        return [
            f"the factsheet requires the field {name}, which orders may lack"
            for name, is_required in (self.optional or {}).items()
            if is_required
            and name.startswith(("nodes.", "edges.", "zonesetid"))
            and not name.startswith(_ALWAYS)
            and name != "nodes.nodeposition"
        ]


def parse_factsheet(payload: bytes) -> Factsheet:
    """Return the factsheet in a message, or raise ValueError. Zero is no limit."""
    sheet = JsonObject.of(payload)
    physical, limits = sheet.child("physicalParameters"), sheet.child("protocolLimits")
    strings = limits.child("maxStringLens", "maximumStringLengths")
    arrays, features = (
        limits.child("maxArrayLens", "maximumArrayLengths"),
        sheet.child("protocolFeatures"),
    )
    optional = {
        _plain(item.text("parameter")): item.text("support").upper() == "REQUIRED"
        for item in features.children("optionalParameters")
    }
    timing = limits.child("timing")
    order_interval = _limit(timing, "minOrderInterval", "minimumOrderInterval")
    state_interval = _limit(timing, "minStateInterval", "minimumStateInterval")
    return Factsheet(
        {
            name: value
            for name, keys in _PHYSICAL.items()
            if (value := _limit(physical, *keys)) < math.inf
        },
        {name: max(_limit(arrays, name), 1) for name in _ARRAYS},
        _limit(strings, "msgLen", "maximumMessageLength"),
        max(_limit(strings, "idLen", "maximumIdLength"), 1),
        strings.get("idNumericalOnly", bool, False),
        order_interval if order_interval < math.inf else 0.0,
        optional if features.has("optionalParameters") else None,
        frozenset(
            item.text("actionType")
            for item in features.children("agvActions", "mobileRobotActions")
        ),
        min(state_interval, _LONGEST_SILENCE) if state_interval < math.inf else 0.0,
    )


def _limit(record: JsonObject, *keys: str) -> float:
    size = abs(record.get(record.first_of(*keys), float, 0.0))  # some write braking as negative
    return size if size >= 1e-6 else math.inf


def _plain(path: str) -> str:
    """Return one spelling of a field's path: vendors write order.edges[].maxSpeed, or edge.maxSpeed."""
    path = re.sub(r"\[.*?\]|^order\.", "", path.strip().lower())
    return re.sub(r"^(node|edge)s?\b", r"\1s", path).replace("maximum", "max")
