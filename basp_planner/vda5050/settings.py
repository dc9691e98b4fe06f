"""Who an order is for, and how patient the master control is."""

from dataclasses import dataclass

from basp_planner.errors import RequestError
from basp_planner.model.settings import check, setting

VERSIONS = {"2.0": "2.0.0", "2.1": "2.1.0", "3.0": "3.0.0"}


@dataclass(frozen=True)
class OrderSettings:
    """Who an order is for."""

    version: str = setting("2.1", "VDA 5050 version: '2.0', '2.1' or '3.0'")
    manufacturer: str = setting("basp", "The vehicle's manufacturer")
    serial_number: str = setting("agv1", "The vehicle's serial number")
    map_id: str | None = setting(None, "mapId of nodes with no level", kind=str)
    start_deviation: float = setting(0.25, "How far from the first node the vehicle may stand [m]")
    split_edges: bool = setting(True, "Add nodes where the plan stops, turns or changes speed")

    def __post_init__(self) -> None:
        # An unquoted 2.1 in a parameter file arrives as a number.
        object.__setattr__(self, "version", ".".join(str(self.version).split(".")[:2]))
        check(self)
        if self.version not in VERSIONS:
            raise RequestError(f"version must be 2.0, 2.1 or 3.0, not {self.version!r}")
        for name in ("manufacturer", "serial_number"):
            value = getattr(self, name)
            if not value or not value.isprintable() or set(value) & set("/+#$"):
                raise RequestError(
                    f"{name} is part of an MQTT topic: it cannot be empty or hold / + # $"
                )


@dataclass(frozen=True)
class ContactSettings:
    """How long to wait for a vehicle's answers."""

    state_request_interval: float = setting(
        1.0, "Ask a busy vehicle for its state after this silence; 0 never does [s]", 0
    )
    state_timeout: float = setting(35.0, "Silence that loses a vehicle which takes no requests [s]")
    order_timeout: float = setting(5.0, "How long to resend an order that is not echoed [s]")

    def __post_init__(self) -> None:
        check(self)


@dataclass(frozen=True)
class MasterSettings(ContactSettings):
    """How far ahead the master control releases, and how long it waits."""

    release_lead: float = setting(2.0, "Driving time that is released beyond braking [s]", 0)
    connection_timeout: float = setting(4.0, "A goal ends once the vehicle is lost this long [s]")
    planner_timeout: float = setting(15.0, "How long to wait for a route [s]")
    max_route_distance: float = setting(2.0, "A vehicle this far off its order is stopped [m]")
    goal_tolerance: float = setting(0.5, "Reporting the goal from further off is a failure [m]")
