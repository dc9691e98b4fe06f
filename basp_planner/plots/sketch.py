"""A roadmap as plain lines and arrows, which need no Matplotlib.

The plots, the RViz markers and the fleet's replay page all draw from it.
"""

from collections.abc import Collection

import numpy as np

from basp_planner.arrays import Array
from basp_planner.geometry.curves import Line
from basp_planner.geometry.segments import outline, split
from basp_planner.model.roadmap import Edge, Roadmap, Zone, segments_of

# From rest to top speed, as red, green and blue. It brightens steadily, so it survives grey print.
SPEED_COLOURS = (
    (0.25, 0.05, 0.4),
    (0.2, 0.35, 0.6),
    (0.1, 0.6, 0.55),
    (0.45, 0.8, 0.3),
    (0.95, 0.8, 0.1),
)

_SAME_POINT = 1e-6  # [m]
_ARROW_SPREAD = 0.55  # how far a barb reaches to the side, as a share of the arrowhead's length


class Sketch:
    """The drawing of one roadmap, in its own coordinates [m].

    Attributes:
        roadmap: What it draws.
        lines: For each edge's id, (n, 2) points from its source to its target.
    """

    def __init__(self, roadmap: Roadmap) -> None:
        self.roadmap = roadmap
        self.lines = {name: self._line(edge) for name, edge in roadmap.edges.items()}

    def _line(self, edge: Edge) -> Array:
        if isinstance(edge.curve, Line):
            source, target = self.roadmap.nodes[edge.source], self.roadmap.nodes[edge.target]
            return np.array([(source.x, source.y), (target.x, target.y)], float)
        points = outline(segments_of(self.roadmap, edge))
        if len(points) <= 2:
            return points
        has_moved = abs(np.diff(points, axis=0)).sum(axis=1) > _SAME_POINT
        return points[np.append(True, has_moved)]

    def zone_line(self, edge: Edge, zone: Zone) -> Array:
        """Return the points of a zone."""
        parts, starts = split(segments_of(self.roadmap, edge), [zone.start, zone.end])
        return outline(parts[(starts >= zone.start) & (starts < zone.end)])

    def chevrons(self, size: float, names: Collection[str] | None = None) -> Array:
        """Return (n, 2, 2) strokes of `size` [m]: an arrowhead on each edge with no way back.

        If `names` is given, only the edges with those ids get one.
        """
        edges = [edge for edge in self.roadmap.edges.values() if edge.is_open and not edge.two_way]
        links = {(edge.source, edge.target) for edge in edges if isinstance(edge.curve, Line)}
        strokes = []
        for edge in edges:
            paired = isinstance(edge.curve, Line) and (edge.target, edge.source) in links
            if paired or (names is not None and edge.id not in names):
                continue
            points = self.lines[edge.id] @ (1, 1j)  # as x + iy
            along = np.cumsum(abs(np.diff(points)))
            if len(along) and along[-1] > size:
                index = int(np.searchsorted(along, along[-1] / 2))
                step = points[index + 1] - points[index]
                direction = step / abs(step)
                tip = points[index + 1] - direction * (along[index] - along[-1] / 2 - size / 2)
                for side in (_ARROW_SPREAD, -_ARROW_SPREAD):
                    strokes.append((tip, tip - size * direction * complex(1, side)))
        return np.array(strokes, complex).reshape(-1, 2, 1).view(float)

    def station_points(self) -> Array:
        """Return the (n, 2) positions of the stations' nodes."""
        nodes = [
            self.roadmap.nodes[name]
            for members in self.roadmap.stations.values()
            for name in members
        ]
        return np.array([(node.x, node.y) for node in nodes], float).reshape(-1, 2)
