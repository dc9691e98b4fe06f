"""The settings of a master control: its broker, its vehicle's form of messages, and its time-outs.

Each field is a parameter of `vda5050_node`. A fleet has `BrokerSettings` and `ContactSettings` once
for all its vehicles, and takes each vehicle's `OrderSettings` from the scenario.
"""

from dataclasses import dataclass

from basp_planner.errors import RequestError, quoted
from basp_planner.model.settings import check, setting

PASSWORD_VARIABLE = "BASP_MQTT_PASSWORD"
VERSIONS = {"2.0": "2.0.0", "2.1": "2.1.0", "3.0": "3.0.0"}  # as a header spells each
# The spellings of each key on which vehicles disagree. The standard's is the first.
_SPELLINGS = {
    "instant_actions_key": ("actions", "instantActions"),
    "action_type_key": ("actionType", "actionName"),
    "deviation_key": ("allowedDeviationXY", "allowedDeviationXy"),
}


@dataclass(frozen=True)
class BrokerSettings:
    """Where the broker is. The password is no parameter, as any ROS node can read those."""

    host: str = setting("localhost", "The broker's host")
    port: int | None = setting(None, "Its port; default, 1883, or 8883 with TLS", 1, 65535, int)
    topic_prefix: str | None = setting(None, "Default: uagv/v2, or vda5050/v3 for 3.0", kind=str)
    username: str | None = setting(None, "User name at the broker", kind=str)
    password_file: str | None = setting(
        None, f"File with the password; else ${PASSWORD_VARIABLE}", kind=str
    )
    tls: bool = setting(False, "Use TLS; any of the next three files turns it on too")
    ca_file: str | None = setting(None, "Certificate authority; default, the system's", kind=str)
    cert_file: str | None = setting(None, "Client certificate", kind=str)
    key_file: str | None = setting(None, "Client key", kind=str)
    max_order_age: float = setting(2.0, "An order not sent within this time is dropped [s]")

    def __post_init__(self) -> None:
        check(self)
        if not self.host:
            raise RequestError("host cannot be empty")
        if set(self.topic_prefix or "") & set("+#"):
            raise RequestError("topic_prefix cannot hold + or #")


@dataclass(frozen=True)
class OrderSettings:
    """Who an order is for, and where that vehicle departs from the standard."""

    version: str = setting("2.1", "VDA 5050 version: '2.0', '2.1' or '3.0'")
    manufacturer: str = setting("basp", "The vehicle's manufacturer")
    serial_number: str = setting("agv1", "The vehicle's serial number")
    map_id: str | None = setting(None, "mapId of nodes with no level", kind=str)
    start_deviation: float = setting(0.25, "How far from the first node the vehicle may stand [m]")
    split_edges: bool = setting(True, "Add nodes where the plan stops, turns or changes speed")
    instant_actions_key: str = setting(
        "actions", "Key of the list of instant actions: 'actions', 'instantActions' or 'both'"
    )
    action_type_key: str = setting(
        "actionType", "Key of an instant action's type: 'actionType', 'actionName' or 'both'"
    )
    deviation_key: str = setting(
        "allowedDeviationXY",
        "Key of a node's deviation: 'allowedDeviationXY', 'allowedDeviationXy' or 'both'",
    )
    send_orientation_type: bool = setting(
        False, "Send orientationType before 3.0, though TANGENTIAL is its default"
    )
    send_stitch_actions: bool = setting(True, "An update's first node keeps its actions")
    send_free_theta: bool = setting(
        True, "A node that prescribes no heading has the planned theta, and allows any other"
    )
    send_horizon: bool = setting(True, "Send the nodes that are not released yet")

    def __post_init__(self) -> None:
        # An unquoted 2.1 in a parameter file arrives as a number.
        major_and_minor = str(self.version).split(".")[:2]
        object.__setattr__(self, "version", ".".join(major_and_minor))
        check(self)
        if self.version not in VERSIONS:
            raise RequestError(f"version must be 2.0, 2.1 or 3.0, not {self.version!r}")
        for name in ("manufacturer", "serial_number"):
            value = getattr(self, name)
            if not value or not value.isprintable() or set(value) & set("/+#$"):
                raise RequestError(
                    f"{name} is part of an MQTT topic: it cannot be empty or hold / + # $"
                )
        for name, (standard, other) in _SPELLINGS.items():
            if (value := getattr(self, name)) not in (standard, other, "both"):
                raise RequestError(
                    f"{name} must be {standard!r}, {other!r} or 'both', not {quoted(value)}"
                )

    def keys_for(self, name: str) -> tuple[str, ...]:
        """Return the keys that one of the settings in _SPELLINGS stands for."""
        value = getattr(self, name)
        return _SPELLINGS[name] if value == "both" else (value,)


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
