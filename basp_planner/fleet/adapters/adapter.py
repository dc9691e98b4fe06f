"""The interface between a fleet and one vehicle, whatever protocol that vehicle speaks.

The fleet sends a route as a series of movement commands, a few at a time, and reads reports.
`follower` and `vda5050` implement the interface, and `execution/controller` uses it.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple, Protocol

from basp_planner.arrays import Array
from basp_planner.model.action import Action
from basp_planner.model.drive import StopReason
from basp_planner.model.pose import Pose
from basp_planner.model.roadmap import Edge, Node

# Stop reasons that end a route at once, and that clear by themselves with no `reset`.
# For any other reason, such as a pause, the route stays in force for the fleet's `patience`.
UNFIT_TO_DRIVE = ("MANUAL_MODE", "VEHICLE_ERROR", "NO_ODOMETRY", "UNSUITABLE")


class MovementCommand(NamedTuple):
    """One move of a route, as a vehicle gets it: up to a metre of one edge, or a turn on the spot.

    A command that only carries the actions of a task's stop is a turn by no angle.
    """

    move: Any  # a MOVE record
    pieces: Array  # PIECE records: the move's bounds on speed and acceleration
    shapes: Array  # SHAPE records: the move's lines, arcs and clothoids
    start: Pose
    end: Pose
    from_rest: bool  # whether the vehicle must stand still before it
    edge: Edge | None  # None for a turn
    on_node: Node | None  # the node that it ends on; None between nodes, and in a rounded corner
    map_id: str
    actions: tuple[Action, ...] = ()  # to carry out at its end
    action_keys: tuple[str, ...] = ()  # one for each action of a task's stop; see `action_ids`


class VehicleReport(NamedTuple):
    """What a vehicle says about itself now. Commands are counted from the last `reset`."""

    stop_reason: StopReason | None  # why it can be given no command
    pose: Pose | None = None  # its level is the id of the vehicle's map, if it has one
    speed: float | None = None  # [m/s]
    completed: int = 0  # commands; the last one sent counts only once the vehicle is at rest
    confirmed: int = 0  # commands that it is known to have received
    is_route_lost: bool = False  # it will drive nothing more until a `reset`
    is_idle: bool = False  # it is at rest, and will stay so
    running_action: str = ""  # the type of the action that it is carrying out
    is_reset: bool = False  # no command from before the last `reset` can move it any more
    received_at: float = 0.0  # [s] of the real-time clock, when the report arrived
    report_interval: float = 0.0  # [s] that the vehicle leaves between two reports, at the least


class VehicleAdapter(Protocol):
    """Translates between the fleet and one vehicle's protocol. No method waits for the vehicle.

    `now` is the time [s] of the fleet's clock, which never goes back.
    """

    has_actions: bool  # whether the vehicle can carry out actions
    finished_actions: set[str]  # the keys of the actions that it has finished in its latest order

    def report(self, now: float) -> VehicleReport:
        """Read what has arrived, and send again what the vehicle has not confirmed."""

    def release(self, commands: Sequence[MovementCommand], now: float) -> None:
        """Add commands to the route, and let the vehicle drive to their end."""

    def reset(self, in_doubt: bool) -> None:
        """Stop the vehicle and begin a new route. If `in_doubt`, a command may still be in transit."""

    def close(self) -> None:
        """Stop listening to a vehicle that has left the fleet."""
