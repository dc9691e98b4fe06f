"""What an eligibility rule knows about a vehicle."""

from typing import NamedTuple

from basp_planner.model.roadmap import Roadmap
from basp_planner.model.scenario import Scenario, VehicleConfig
from basp_planner.model.vehicle import Vehicle


class Candidate(NamedTuple):
    """A vehicle that is considered for a task.

    State that changes as it works, such as a charge or a load, belongs here too, in a field that
    defaults to None. A rule must not refuse while that field is None: the fleet asks with the
    defaults whether a vehicle could ever take a task, before it refuses or fails the task.
    """

    config: VehicleConfig  # its entry in the scenario: its id, its type's name, and so on
    type: Vehicle  # its body and its limits
    roadmap: Roadmap  # that it drives on; `nodes_named` of `model/scenario.py` finds a stop's nodes

    @classmethod
    def of(cls, config: VehicleConfig, scenario: Scenario) -> "Candidate":
        """Return a vehicle of one of a scenario's types, with nothing known of its state."""
        return cls(config, scenario.types[config.type], scenario.roadmap)
