"""The roadmaps that experiments run on, unless they are given others."""

from typing import Any, NamedTuple

from basp_planner.bench import generators
from basp_planner.model.roadmap import Roadmap
from basp_planner.model.vehicle import Vehicle

# The paper's vehicles neither turn on the spot nor cut corners, and their yaw rate is free.
_AS_IN_PAPER: dict[str, Any] = {
    "turn_in_place": False,
    "max_corner_deviation": 0,
    "max_angular_speed": 1000,
}
WAREHOUSE_VEHICLE = Vehicle(**_AS_IN_PAPER)
WAREHOUSE_SIZES = (399, 3399)  # nodes, as in the paper's section 7.4


def random_graph_vehicle(acceleration: float = 0.1) -> Vehicle:
    """Return the vehicle of the paper's sections 7.2 and 7.3."""
    limits: dict[str, Any] = {"max_acceleration": acceleration, "max_deceleration": acceleration}
    return Vehicle(max_speed=10, max_lateral_acceleration=2, **limits, **_AS_IN_PAPER)


class Case(NamedTuple):
    """A named roadmap, and the vehicle that drives it."""

    name: str
    roadmap: Roadmap
    vehicle: Vehicle


def generated(kind: str, nodes: int, seed: int, vehicle: Vehicle | None = None) -> Case:
    """Return a generated roadmap, by default with a vehicle that drives it as drawn."""
    as_drawn = {
        "warehouse": WAREHOUSE_VEHICLE,
        "random": random_graph_vehicle(),
        "grid": Vehicle(max_corner_deviation=0),
    }
    roadmap = generators.GENERATORS[kind](nodes, seed)
    return Case(f"{kind} {nodes}", roadmap, vehicle or as_drawn[kind])
