"""Short ways to write small roadmaps."""

from basp_planner import Planner, Vehicle
from basp_planner.formats import native
from basp_planner.formats.reading import Draft, ReadOptions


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
    draft = Draft()
    native.read(dict(data), draft, ReadOptions())
    return draft.finish()


def planner_for(nodes, edges, **vehicle):
    return Planner(roadmap_of(document(nodes, edges)), Vehicle(**vehicle))


def straight_time(length, top=1.7, up=0.28, down=0.19, start=0.0, end=0.0):
    """The textbook time of a trapezoidal or triangular speed profile."""
    peak = min(top, ((2 * up * down * length + down * start**2 + up * end**2) / (up + down)) ** 0.5)
    ramps = (peak**2 - start**2) / (2 * up) + (peak**2 - end**2) / (2 * down)
    return (peak - start) / up + (peak - end) / down + (length - ramps) / peak
