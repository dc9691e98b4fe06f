"""Check a request's arguments, and turn its ids into the graph's numbers.

Every function raises RequestError for a value that it refuses, with a message that calls the argument by
`name`. `Planner` is the main caller. The planner node and the fleet check their own arguments here too.
"""

import math
import unicodedata
from collections.abc import Collection, Mapping
from numbers import Integral, Real
from typing import Any, cast

import numpy as np

from basp_planner.arrays import Array
from basp_planner.errors import RequestError, quoted, suggestion
from basp_planner.geometry.curves import MAX_COORDINATE
from basp_planner.graph.build import Graph
from basp_planner.model.edge_names import EdgeNames
from basp_planner.model.pose import Pose
from basp_planner.model.roadmap import MAX_PENALTY
from basp_planner.model.settings import SMALLEST_LIMIT
from basp_planner.model.vehicle import Vehicle

OBJECTIVES = ("time", "speed_only", "distance")
ALGORITHMS = ("adaptive", "paper", "pseudo_polynomial")
MAX_VIA = 100

_LARGEST_NUMBER = 1e300  # a larger one counts as infinite
_SPEED_TOLERANCE = 1e-9  # [m/s]
_NEVER_INTEGER_IDS = (str, Pose, bool)  # testing these first also spares the slow test for Integral


def finite(value: Any, name: str) -> float:
    """Return `value` if it is a finite number."""
    if type(value) is not float and (isinstance(value, bool) or not isinstance(value, Real)):
        raise RequestError(f"{name} must be a number, not {quoted(value)}")
    if not -_LARGEST_NUMBER <= cast(float, value) <= _LARGEST_NUMBER:
        raise RequestError(f"{name} must be a finite number, not {quoted(value)}", "NOT_FINITE")
    return float(value)


def positive(value: Any, name: str) -> float:
    """Return `value` if it is a finite number above zero."""
    if finite(value, name) <= 0:
        raise RequestError(f"{name} must be above zero, not {value}")
    return float(value)


def choice(value: Any, valid: Collection[str], name: str) -> None:
    """Raise unless `value` is one of `valid`."""
    if value not in valid:
        raise RequestError(f"unknown {name} {quoted(value)}{suggestion(str(value), valid)}")


def checked_pose(pose: Pose, heading: float | None, name: str) -> Pose:
    """Return `pose`, taking its yaw from `heading` if it has none."""
    x, y = finite(pose.x, f"{name}.x"), finite(pose.y, f"{name}.y")
    if max(abs(x), abs(y)) > 2 * MAX_COORDINATE:
        raise RequestError(f"{name} ({x:g}, {y:g}) is beyond any roadmap", "OFF_ROADMAP")
    if pose.yaw is not None and heading is not None:
        raise RequestError(f"give either the yaw of {name} or {name}_heading, not both")
    yaw = heading if pose.yaw is None else finite(pose.yaw, f"{name}.yaw")
    return Pose(x, y, yaw, as_id(pose.level))


def checked_speed(speed: Any, vehicle: Vehicle, name: str, margin: float = 1.0) -> float:
    """Return a signed speed [m/s] if the vehicle can have it, within a factor `margin`."""
    speed = finite(speed, name)
    if not speed:
        return speed
    ahead = vehicle.max_speed
    back = min(vehicle.max_reverse_speed, vehicle.max_speed)
    if not -back * margin - _SPEED_TOLERANCE <= speed <= ahead * margin + _SPEED_TOLERANCE:
        raise RequestError(
            f"{name} {speed:g} m/s is impossible: this vehicle drives at up to {ahead:g} m/s "
            f"forwards, and {back:g} m/s in reverse (negative)",
            "IMPOSSIBLE_START_SPEED" if name == "start_speed" else None,
        )
    return speed


def as_id(value: Any) -> Any:
    """Return an integer as the id that it spells, and anything else as it is."""
    if not isinstance(value, _NEVER_INTEGER_IDS) and isinstance(value, Integral):
        return str(int(value))
    return value


def as_list(value: Any, argument: str) -> list[Any]:
    """Return a list of ids or poses. A lone id is a list of one, and not of its letters."""
    value = as_id(value)
    if isinstance(value, str | Pose):
        return [value]
    if isinstance(value, bytes | bytearray) or not np.iterable(value):
        raise RequestError(f"{argument} must be an id or a list of ids, not {quoted(value)}")
    return list(map(as_id, value))


def number_of(
    name: Any, numbers: Mapping[str, int], kind: str, others: Collection[str] = ()
) -> int:
    """Return the number of the id `name`, of a `kind` such as "node". An error may also suggest `others`."""
    if not isinstance(name, str):
        raise RequestError(f"a {kind} id must be text or an integer, not {quoted(name)}")
    if name not in numbers:
        name = unicodedata.normalize("NFC", name)  # as ids from files are
    if name not in numbers:
        hint = suggestion(name, [*numbers, *others])
        raise RequestError(f"unknown {kind} {quoted(name)}{hint}", "UNKNOWN_ID")
    return numbers[name]


def via_numbers(graph: Graph, via: Any) -> Array:
    """Return the numbers of the nodes to pass."""
    ids = as_list(via, "via")
    if len(ids) > MAX_VIA:
        raise RequestError(f"via has {len(ids)} nodes; the limit is {MAX_VIA}")
    return np.array([number_of(name, graph.places.node_number, "node") for name in ids], np.int32)


def speed_limit(value: Any, edge: str) -> float:
    """Return a request's speed limit [m/s] for an edge. Zero closes it."""
    speed = finite(value, f"the speed limit of edge {quoted(edge)}")
    if speed != 0 and speed < SMALLEST_LIMIT:
        raise RequestError(
            f"the speed limit of edge {quoted(edge)} must be positive or 0, not {speed}; "
            f"the least is {SMALLEST_LIMIT:g} m/s"
        )
    return speed


def penalty(value: Any, edge: str) -> float:
    """Return a request's penalty [s] for an edge. Zero lifts the roadmap's own."""
    name = f"the penalty of edge {quoted(edge)}"
    seconds = finite(value, name)
    if not 0 <= seconds <= MAX_PENALTY:
        raise RequestError(f"{name} must be 0 to {MAX_PENALTY:,.0f} s, not {seconds}")
    return seconds


def edges_meant(name: Any, known: EdgeNames) -> list[str]:
    """Return the ids of the edges that a name stands for, of which there is at least one.

    A name from an imported file may stand for several, such as both directions of one lane.
    """
    name = as_id(name)
    if not isinstance(name, str):
        raise RequestError(f"an edge id must be text or an integer, not {quoted(name)}")
    if not (edges := known.meant_by(name)):
        hint = suggestion(name, known.all())
        raise RequestError(f"unknown edge {quoted(name)}{hint}", "UNKNOWN_ID")
    return edges


def edge_limits(
    graph: Graph, known: EdgeNames, closed_edges: Any, speed_limits: Any
) -> tuple[list[int], dict[int, float]]:
    """Return the numbers of the edges that a request closes, and the speed [m/s] of those it slows."""
    if speed_limits is not None and not isinstance(speed_limits, Mapping):
        raise RequestError(f"speed_limits must map edge ids to speeds, not {quoted(speed_limits)}")
    numbers = graph.places.edge_number
    listed = [] if closed_edges is None else as_list(closed_edges, "closed_edges")
    speeds: dict[int, float] = {}
    for name, speed in (speed_limits or {}).items():
        for edge in edges_meant(name, known):
            number = numbers[edge]
            speeds[number] = min(speed_limit(speed, name), speeds.get(number, math.inf))
    closed = [numbers[edge] for name in listed for edge in edges_meant(name, known)]
    closed += [edge for edge, speed in speeds.items() if not speed]
    return closed, {edge: speed for edge, speed in speeds.items() if speed}


def edge_penalties(graph: Graph, known: EdgeNames, penalties: Any) -> dict[int, float]:
    """Return a request's penalties [s] by edge number. An edge that is named twice gets the higher."""
    if penalties is not None and not isinstance(penalties, Mapping):
        raise RequestError(f"penalties must map edge ids to seconds, not {quoted(penalties)}")
    seconds: dict[int, float] = {}
    for name, value in (penalties or {}).items():
        for edge in edges_meant(name, known):
            number = graph.places.edge_number[edge]
            seconds[number] = max(seconds.get(number, 0.0), penalty(value, name))
    return seconds
