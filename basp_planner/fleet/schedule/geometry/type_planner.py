"""The single-vehicle planner of one of a fleet's vehicle types."""

from dataclasses import replace

from basp_planner.model.roadmap import Roadmap, with_edges
from basp_planner.model.vehicle import Vehicle
from basp_planner.planning.planner import Planner


def type_planner(roadmap: Roadmap, vehicle: Vehicle) -> Planner:
    """Return a planner that counts time alone, and no edge's penalty, as a fleet's own search does."""
    penalized = [edge for edge in roadmap.edges.values() if edge.penalty]
    return Planner(with_edges(roadmap, [replace(edge, penalty=0.0) for edge in penalized]), vehicle)
