"""A live fleet's status as immutable records, which any thread may keep.

The fields are those of the ROS messages `FleetVehicle`, `FleetTask` and `FleetStatus`. States are
their names. A time is a stamp [s], and a value that is not known is None.
"""

from typing import Any, NamedTuple


class VehicleStatus(NamedTuple):
    """One vehicle."""

    id: str
    state: str
    reason: str  # a name in capitals for why it does not drive, or ""
    message: str
    task: str  # its present task's id, or ""
    waits_for: str  # a vehicle's id, or ""
    waited: float  # [s] for which it has stood for that one
    x: float | None  # [m] as last reported
    y: float | None  # [m]
    yaw: float  # [rad]
    level: str
    speed: float  # [m/s]
    released: float  # [m] that it may still drive


class TaskStatus(NamedTuple):
    """One task."""

    id: str
    state: str
    vehicle: str  # that does it, or did
    stops: tuple[str, ...]
    stops_done: int
    expected_finish: float | None  # once it has ended, when it did
    promised_finish: float | None  # as expected when it was submitted
    message: str  # why it waits, or has failed

    def as_data(self) -> dict[str, Any]:
        """Return it as plain data that JSON can hold."""
        return self._asdict() | {"stops": list(self.stops)}


class FleetStatus(NamedTuple):
    """The whole fleet."""

    vehicles: tuple[VehicleStatus, ...]
    tasks: tuple[TaskStatus, ...]  # the open ones, the oldest first
    ended: tuple[TaskStatus, ...]  # the last 100 others, the newest last
    roadmap_error: str  # why the newest roadmap was refused, or ""
    faults: tuple[str, ...]  # of the store and the broker

    def as_data(self) -> dict[str, Any]:
        """Return it as plain data that JSON can hold."""
        return {
            "vehicles": [vehicle._asdict() for vehicle in self.vehicles],
            "tasks": [task.as_data() for task in self.tasks],
            "ended": [task.as_data() for task in self.ended],
            "roadmap_error": self.roadmap_error,
            "faults": list(self.faults),
        }


class Blockage(NamedTuple):
    """What has long been waiting for one vehicle at the head of a queue."""

    vehicles: tuple[str, ...] = ()
    tasks: tuple[str, ...] = ()
    duration: float = 0.0  # [s] of the longest wait
