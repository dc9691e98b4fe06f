"""A live fleet's settings, which are `FleetManager`'s keywords and `fleet_node`'s parameters."""

from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import Any, NamedTuple

from basp_planner.errors import RequestError, quoted, suggestion
from basp_planner.model.settings import check, setting
from basp_planner.vda5050.settings import BrokerSettings, ContactSettings


@dataclass(frozen=True)
class FleetSettings:
    """How far ahead a fleet releases, and how long it waits."""

    release_lead: float = setting(1.0, "Driving time that is released beyond braking [s]", 0.2, 30)
    patience: float = setting(10.0, "Others go round a vehicle that stands this long [s]", 1)
    blocking_time: float = setting(30.0, "Diagnostics name one that blocks others this long [s]")
    report_timeout: float = setting(1.0, "A follower is silent after this [s]", 0.2)
    max_open_tasks: int = setting(1000, "More are refused", 1, 10_000)

    def __post_init__(self) -> None:
        check(self)


class ManagerSettings(NamedTuple):
    """All the settings of a `FleetManager`, in their three groups."""

    fleet: FleetSettings
    broker: BrokerSettings
    contact: ContactSettings


def settings_from_keywords(keywords: Mapping[str, Any]) -> ManagerSettings:
    """Sort keywords into their groups. Raises RequestError for an unknown name or a bad value."""
    groups = (FleetSettings, BrokerSettings, ContactSettings)
    valid_names = [field.name for group in groups for field in fields(group)]
    for name in keywords:
        if name not in valid_names:
            raise RequestError(f"unknown setting {quoted(name)}{suggestion(name, valid_names)}")

    def values_for(group: Any) -> dict[str, Any]:
        return {
            field.name: keywords[field.name] for field in fields(group) if field.name in keywords
        }

    return ManagerSettings(
        FleetSettings(**values_for(FleetSettings)),
        BrokerSettings(**values_for(BrokerSettings)),
        ContactSettings(**values_for(ContactSettings)),
    )
