"""Find the edge of another load profile that a pose lies on, to say why it matches no edge."""

import numpy as np

from basp_planner.geometry.segments import outline
from basp_planner.model.pose import Pose
from basp_planner.model.roadmap import Edge, Roadmap, segments_of

_TINY = 1e-18  # [m^2] guards the division for a line of no length


def barred_edge_near(roadmap: Roadmap, pose: Pose, radius: float) -> Edge | None:
    """Return the nearest closed edge with `profiles` that is within `radius` [m] of a pose."""
    distances = {
        edge.id: _distance(roadmap, edge, pose)
        for edge in roadmap.edges.values()
        if edge.profiles and edge.closed and _is_on_level(roadmap, edge, pose)
    }
    nearest = min(distances, key=distances.__getitem__, default=None)
    return roadmap.edges[nearest] if nearest and distances[nearest] <= radius else None


def _is_on_level(roadmap: Roadmap, edge: Edge, pose: Pose) -> bool:
    return not pose.level or roadmap.nodes[edge.source].level == pose.level


def _distance(roadmap: Roadmap, edge: Edge, pose: Pose) -> float:
    """Return how far [m] a pose is from the lines that draw an edge."""
    points = outline(segments_of(roadmap, edge)) - (pose.x, pose.y)
    starts, steps = points[:-1], np.diff(points, axis=0)
    fractions = -(starts * steps).sum(axis=1) / np.maximum((steps**2).sum(axis=1), _TINY)
    nearest = starts + fractions.clip(0, 1)[:, None] * steps
    return float(np.hypot(*nearest.T).min())
