"""Find where the curvature steps on a path that is driven as drawn."""

from dataclasses import replace

import numpy as np

from basp_planner.arrays import expand
from basp_planner.geometry.segments import curvature_at, wrap
from basp_planner.graph.bounds import KinematicLimits
from basp_planner.graph.build import Graph
from basp_planner.graph.lane_table import meetings
from basp_planner.graph.turning import heading_tolerance
from basp_planner.model.vehicle import Vehicle

_MARGIN = 10  # times the step that counts as none: splines are cut no finer than that


def curvature_steps(graph: Graph, vehicle: Vehicle) -> list[str]:
    """Return the nodes, and the places inside edges, that are passed at speed with a step."""
    places, (lanes, stretches, *_) = graph.places, graph.connectors.layout
    least = _MARGIN * KinematicLimits.of(replace(vehicle, max_corner_deviation=1.0)).unfelt_step
    head, tail = (2 * lanes[end] + lanes["reverse"] for end in ("head", "tail"))
    before, after = meetings(head, tail, max(head.max(initial=0), tail.max(initial=0)) + 1)
    steps = abs(lanes["curvature_in"][after] - lanes["curvature_out"][before]) > least
    steps &= abs(
        wrap(lanes["heading_in"][after] - lanes["heading_out"][before])
    ) <= heading_tolerance(vehicle)
    nodes = lanes["node"][before[steps & (lanes["dwell"][after] == 0)]]
    found = places.node_ids[np.unique(nodes[nodes >= 0])].tolist()

    lanes = lanes[~lanes["flipped"] & ~lanes["point"]]
    lane, index = expand(lanes["first"], lanes["count"] - 1)
    one, other = stretches[index], stretches[index + 1]
    step = abs(other["curvature"] - curvature_at(one, one["length"]))
    inside = step > least * np.maximum(one["peak"], 1)
    edges, along = (
        lanes["edge"][lane[inside]],
        lanes["along"][lane[inside]] + other["start"][inside],
    )
    return found + [
        f"{name} at {s:.2f} m" for name, s in zip(places.edge_ids[edges], along, strict=True)
    ]
