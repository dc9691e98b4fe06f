"""All that a fleet knows of a vehicle: a route in steps, how far it is released, and its reports."""

from collections.abc import Sequence
from typing import Any, NamedTuple, Protocol

from basp_planner.arrays import Array
from basp_planner.model.action import Action
from basp_planner.model.drive import Stop
from basp_planner.model.pose import Pose
from basp_planner.model.roadmap import Edge, Node

# Troubles that end a route at once, but pass with no `reset`. For others, the route waits a while.
UNFIT = ("MANUAL_MODE", "VEHICLE_ERROR", "NO_ODOMETRY", "UNSUITABLE")


class MovementCommand(NamedTuple):
    """Up to a metre of one edge, or with no `edge` a turn on the spot, which may be of no angle."""

    move: Any  # a MOVE record
    pieces: Array
    shapes: Array
    start: Pose
    end: Pose
    from_rest: bool  # the vehicle must stand before it
    edge: Edge | None
    on_node: Node | None  # that it ends on, which a rounding does not
    map_id: str
    actions: tuple[Action, ...] = ()  # to do at its end
    marks: tuple[str, ...] = ()  # of those actions, if they are a stop's


class VehicleReport(NamedTuple):
    """What a vehicle says now. Steps count from the last `reset`."""

    trouble: Stop | None  # why it can be given nothing
    pose: Pose | None = None  # its level is the id of its map, if it has one
    speed: float | None = None  # [m/s]
    passed: int = 0  # steps; the last that is released counts only once it is at rest
    taken: int = 0  # steps that it has confirmed as released
    is_lost: bool = False  # it will drive nothing more until a `reset`
    is_idle: bool = False  # it is at rest, and will stay so
    acting: str = ""  # the type of an action that it carries out
    is_reset: bool = False  # nothing from before the last `reset` can move it any more
    arrival: float = 0.0  # [s] of time.monotonic, at which this came
    interval: float = 0.0  # [s] that the vehicle leaves between two reports, at the least


class VehicleAdapter(Protocol):
    """The way to one vehicle. Times are those of the fleet's clock [s]."""

    has_actions: bool  # whether the vehicle carries out actions
    finished: set[str]  # the marks of the actions that it has finished of late

    def report(self, now: float) -> VehicleReport:
        """Read what has arrived, and send again what has not been confirmed."""

    def release(self, steps: Sequence[MovementCommand], now: float) -> None:
        """Add steps to the route, and let the vehicle drive to their end."""

    def reset(self, in_doubt: bool) -> None:
        """Stop the vehicle, and begin a new route. `in_doubt`, a release may still be on its way."""
