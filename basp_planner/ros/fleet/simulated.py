"""The nodes that stand in for a scenario's vehicles."""

import math
from collections.abc import Iterator
from dataclasses import asdict
from typing import Any

from basp_planner.geometry.segments import advance
from basp_planner.model.roadmap import Node, segments_of
from basp_planner.model.scenario import Scenario, VehicleConfig
from basp_planner.ros.fleet.names import check_namespace

_RATE = 25.0  # [Hz] so that one computer runs several


def simulated_nodes(scenario: Scenario) -> Iterator[tuple[str, str, dict[str, Any]]]:
    """Yield the executable, the namespace and the parameters of each follower and its simulator."""
    for seed, config in enumerate(scenario.vehicles):
        if config.vda5050 is None:
            check_namespace(config)
            node = scenario.roadmap.nodes[scenario.nodes_of(config.start, "")[0]]
            limits = {
                f"vehicle.{name}": value
                for name, value in asdict(scenario.types[config.type]).items()
            }
            base = {"rate": _RATE, "base_frame": f"{config.id}/base_link"}
            place = {
                "x": float(node.x),
                "y": float(node.y),
                "yaw": _yaw(scenario, config, node),
                "frame_id": scenario.roadmap.frame_id,
            }
            yield "follower_node", config.id, base | limits
            yield "sim_node", config.id, base | place | {"seed": seed}


def _yaw(scenario: Scenario, config: VehicleConfig, node: Node) -> float:
    """Return a vehicle's heading [rad], or with none, that of the first edge out of its start."""
    for given in (config.heading, node.required_heading):
        if given is not None:
            return float(given)
    for edge in scenario.roadmap.edges.values():
        if edge.source == node.id or (edge.two_way and edge.target == node.id):
            first, last = segments_of(scenario.roadmap, edge)[[0, -1]]
            heading = (
                first["heading"]
                if edge.source == node.id
                else advance(last, last["length"])[2] + math.pi
            )
            return float(heading + math.pi * (edge.driving == "backward"))
    return 0.0
