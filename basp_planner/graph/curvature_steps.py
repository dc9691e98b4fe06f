"""List the places at which the curvature steps, for `basp check`.

A vehicle with a `max_corner_deviation` of 0 drives the roadmap as drawn, and passes such a step,
as from a line into a circular arc, at speed. Its yaw rate then jumps, which a user should know of.
"""

from dataclasses import replace

import numpy as np

from basp_planner.arrays import expand
from basp_planner.geometry.segments import curvature_at, wrap
from basp_planner.graph.bounds import KinematicLimits
from basp_planner.graph.build import Graph
from basp_planner.graph.lane_table import consecutive_lanes
from basp_planner.graph.turning import heading_tolerance
from basp_planner.model.vehicle import Vehicle

# A step is listed from this many times the negligible one, as splines are cut no finer than that.
_MARGIN = 10


def curvature_steps(graph: Graph, vehicle: Vehicle) -> list[str]:
    """Return the ids of the nodes with a step, and then the steps inside edges, as "e1 at 2.50 m"."""
    if vehicle.max_steering_rate:
        return []  # it stops at each step
    # Only a vehicle that rounds corners has a finite tolerance. It is the same for any deviation.
    rounding_vehicle = replace(vehicle, max_corner_deviation=1.0)
    min_step = _MARGIN * KinematicLimits.of(rounding_vehicle).curvature_tolerance
    return _steps_on_nodes(graph, vehicle, min_step) + _steps_inside_edges(graph, min_step)


def _steps_on_nodes(graph: Graph, vehicle: Vehicle, min_step: float) -> list[str]:
    lanes = graph.lanes
    before, after = consecutive_lanes(lanes)
    step = abs(lanes["curvature_in"][after] - lanes["curvature_out"][before])
    kink = abs(wrap(lanes["heading_in"][after] - lanes["heading_out"][before]))
    is_passed_at_speed = (kink <= heading_tolerance(vehicle)) & (lanes["dwell"][after] == 0)
    nodes = lanes["node"][before[(step > min_step) & is_passed_at_speed]]
    return graph.places.node_ids[np.unique(nodes[nodes >= 0])].tolist()


def _steps_inside_edges(graph: Graph, min_step: float) -> list[str]:
    lanes = graph.lanes[~graph.lanes["flipped"] & ~graph.lanes["point"]]
    lane, segment = expand(lanes["first"], lanes["count"] - 1)
    before, after = graph.segments[segment], graph.segments[segment + 1]
    step = abs(after["curvature"] - curvature_at(before, before["length"]))
    is_listed = step > min_step * np.maximum(before["peak"], 1)  # relative, in a tight bend
    edge_ids = graph.places.edge_ids[lanes["edge"][lane[is_listed]]]
    distances = lanes["along"][lane[is_listed]] + after["start"][is_listed]
    return [f"{edge} at {along:.2f} m" for edge, along in zip(edge_ids, distances, strict=True)]
