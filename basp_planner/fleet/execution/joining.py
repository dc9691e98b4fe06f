"""The checks of a vehicle that is to join a running fleet."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from basp_planner.errors import RequestError
from basp_planner.fleet.execution.roadmap_change import config_on_roadmap
from basp_planner.formats.scenario_file import read_live_vehicle
from basp_planner.model.scenario import Scenario, VehicleConfig, nodes_named


def checked_newcomer(
    given: Mapping[str, Any], scenario: Scenario, present: Sequence[VehicleConfig]
) -> VehicleConfig:
    """Return the description of a vehicle that may join those `present`. Raises RequestError."""
    config = read_live_vehicle(given, scenario.types)
    if any(other.id == config.id for other in present):
        raise RequestError(f"the fleet has a vehicle {config.id!r} already", "DUPLICATE_ID")
    vehicles = [*(config_on_roadmap(other, scenario.roadmap) for other in present), config]
    replace(scenario, vehicles=vehicles)  # a scenario checks its vehicles

    # Each plan ends on a parking place of its own. If none are listed, the starts are those.
    names = scenario.parking or [vehicle.start for vehicle in vehicles]
    places = {node for name in names for node in nodes_named(scenario.roadmap, name)}
    if len(places) < len(vehicles):
        way_out = "list more in the scenario" if scenario.parking else "give it a start of its own"
        raise RequestError(
            f"with {config.id!r} there would be {len(vehicles)} vehicles, and only {len(places)} "
            f"parking places; {way_out}"
        )
    return config
