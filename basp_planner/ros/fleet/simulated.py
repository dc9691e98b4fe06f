"""Describes the nodes that stand in for a scenario's followers, for the launch file and the demo.

A launch file imports this, so it builds no graph and loads no kernel.
"""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

from basp_planner.geometry.segments import advance
from basp_planner.model.roadmap import Node, Roadmap, segments_of
from basp_planner.model.scenario import Scenario, VehicleConfig, nodes_named
from basp_planner.model.vehicle import SETTING_NAMES, Vehicle
from basp_planner.ros.fleet.names import check_namespace

_STEERING_NAMES = ("wheelbase", "max_steering_angle")  # which make sim_node a tricycle
_RATE = 25.0  # [Hz] low, so that one computer runs several


class SimulatedNode(NamedTuple):
    """One process to start."""

    executable: str
    namespace: str
    parameters: dict[str, Any]


def simulated_nodes(scenario: Scenario) -> Iterator[SimulatedNode]:
    """Yield a follower and a simulator for each vehicle that has no `vda5050` key."""
    roadmap = scenario.roadmap
    for seed, config in enumerate(scenario.vehicles):
        if config.vda5050 is not None:
            continue
        check_namespace(config)
        shared = {"rate": _RATE, "base_frame": f"{config.id}/base_link"}
        vehicle = scenario.types[config.type]
        follower = _vehicle_parameters(vehicle, SETTING_NAMES)
        yield SimulatedNode("follower_node", config.id, shared | follower)

        start = roadmap.nodes[nodes_named(roadmap, config.start)[0]]
        simulator = {
            "x": float(start.x),
            "y": float(start.y),
            "yaw": _start_yaw(config, start, roadmap),
            "frame_id": roadmap.frame_id,
            "seed": seed,
        }
        steering = _vehicle_parameters(vehicle, _STEERING_NAMES)
        yield SimulatedNode("sim_node", config.id, shared | simulator | steering)


def _vehicle_parameters(vehicle: Vehicle, names: tuple[str, ...]) -> dict[str, Any]:
    """Return those of these fields that are set, as ROS parameters."""
    values = {name: getattr(vehicle, name) for name in names}
    return {f"vehicle.{name}": value for name, value in values.items() if value is not None}


def _start_yaw(config: VehicleConfig, start: Node, roadmap: Roadmap) -> float:
    """Return a yaw [rad] with which a vehicle can set off. The fleet plans from whatever it reports."""
    for given in (config.heading, start.required_heading):
        if given is not None:
            return float(given)
    for edge in roadmap.edges.values():
        if edge.source == start.id:
            heading = segments_of(roadmap, edge)[0]["heading"]
        elif edge.two_way and edge.target == start.id:
            last = segments_of(roadmap, edge)[-1]
            _, _, arriving = advance(last, last["length"])
            heading = arriving + math.pi
        else:
            continue
        return float(heading + math.pi if edge.driving == "backward" else heading)
    return 0.0
