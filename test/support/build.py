"""Short ways to write small roadmaps."""

import itertools

import numpy as np

from basp_planner import Planner, Vehicle
from basp_planner.formats import native
from basp_planner.formats.reading import ReadOptions, RoadmapDraft

CAR = {"turn_in_place": False, "min_turning_radius": 1.0, "max_corner_deviation": 0.5}


def document(nodes, edges, **more):
    """Return a native document. A node is (x, y) or (x, y, {...}); an edge "a-b" or ("a-b", {...})."""
    listed = []
    for edge in edges:
        name, options = (edge, {}) if isinstance(edge, str) else edge
        source, target = name.split("-")
        listed.append({"id": name, "from": source, "to": target, **options})
    points = [{"id": name, "x": x, "y": y, **dict(*rest)} for name, (x, y, *rest) in nodes.items()]
    return {"format": "basp-roadmap", "version": 1, "nodes": points, "edges": listed, **more}


def roadmap_of(data):
    draft = RoadmapDraft()
    native.read(dict(data), draft, ReadOptions())
    return draft.finish()


def planner_for(nodes, edges, **vehicle):
    return Planner(roadmap_of(document(nodes, edges)), Vehicle(**vehicle))


def path_planner(points, as_edges=True, **vehicle):
    """Return a planner from "s" to "g" through `points`: an edge between each two, or one polyline."""
    points = np.array(points, float).tolist()
    if not as_edges:
        curve = {"type": "polyline", "points": points}
        return planner_for(
            {"s": points[0], "g": points[-1]}, [("s-g", {"curve": curve})], **vehicle
        )
    names = ["s", *map(str, range(1, len(points) - 1)), "g"]
    edges = [f"{a}-{b}" for a, b in itertools.pairwise(names)]
    return planner_for(dict(zip(names, points, strict=True)), edges, **vehicle)


def corner(degrees, leg=20.0, step=None, digits=12, **vehicle):
    """Return a planner for a left turn at the origin, with a node every `step` metres."""
    along = np.linspace(0, leg, round(leg / (step or leg)) + 1)
    points = np.append(along[:-1] - leg, along * np.exp(1j * np.radians(degrees)))
    return path_planner(np.column_stack((points.real, points.imag)).round(digits), **vehicle)


def straight_time(length, top=1.7, up=0.28, down=0.19, start=0.0, end=0.0):
    """The textbook time of a trapezoidal or triangular speed profile."""
    peak = min(top, ((2 * up * down * length + down * start**2 + up * end**2) / (up + down)) ** 0.5)
    ramps = (peak**2 - start**2) / (2 * up) + (peak**2 - end**2) / (2 * down)
    return (peak - start) / up + (peak - end) / down + (length - ramps) / peak
