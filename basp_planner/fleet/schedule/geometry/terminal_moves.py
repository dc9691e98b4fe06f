"""Turn the ways in which the single-vehicle planner starts and ends a route into moves.

The planner describes each such way by an END record. It lies on a vertex of the graph, or inside
an arc, and may have a *connector*: arcs outside the graph, such as the way from a node onto the
rounding of its corner. The moves of those are added to the tracks on demand, for `type_graph`.
"""

from typing import Any, NamedTuple

import numpy as np

from basp_planner.fleet.schedule.geometry.slicing import ArcSpans
from basp_planner.fleet.schedule.geometry.track_builder import NEW_VERTEX, TrackBuilder
from basp_planner.fleet.schedule.geometry.tracks import TrackNetwork
from basp_planner.graph.build import Graph
from basp_planner.graph.tables import Chain
from basp_planner.planning.terminal import Terminal
from basp_planner.search.walk import Walk, connector_arcs


class MovePath(NamedTuple):
    """Moves in a row, perhaps none, from the vertex `tail` to the vertex `head`."""

    tail: int
    moves: list[int]
    head: int


class TerminalMoves:
    """The source of one vehicle type's moves onto its graph and off it, without the turns at the ends."""

    def __init__(self, tracks: TrackNetwork, graph: Graph, builder: TrackBuilder) -> None:
        self._tracks = tracks
        self._graph = graph
        self._builder = builder

    def departure(self, start: Any, connectors: Chain, is_temporary: bool = False) -> MovePath:
        """Return the path from a start's END record to a vertex of the graph."""
        vertex = self._builder.first_vertex + int(start["vertex"])
        if not start["connector_count"] and start["arc"] < 0:
            return MovePath(vertex, [], vertex)
        spans = self._spans(connectors, start, start["arc"], None)
        return self._path(spans, NEW_VERTEX, vertex, is_temporary)

    def arrival(self, goal: Any, connectors: Chain) -> MovePath:
        """Return the path from a vertex of the graph to a goal's END record, which is on a node."""
        vertex = self._builder.first_vertex + int(goal["vertex"])
        if not goal["connector_count"]:
            return MovePath(vertex, [], vertex)
        return self._path(self._spans(connectors, None, goal["arc"], goal), vertex, NEW_VERTEX)

    def whole_walk(self, walk: Walk, connectors: Chain) -> MovePath:
        """Return the path of a walk that the planner has found between two nodes."""
        start, goal = walk.start, walk.goal
        # An END inside an arc brings that arc's moves itself.
        first_whole_arc = 1 if start["arc"] >= 0 else 0
        end_of_whole_arcs = len(walk.arcs) - (1 if goal["arc"] >= 0 else 0)
        if first_whole_arc > end_of_whole_arcs:  # both lie in the same arc
            spans = self._spans(connectors, start, start["arc"], goal)
            return self._path(spans, NEW_VERTEX, NEW_VERTEX)
        departure = self.departure(start, connectors)
        arrival = self.arrival(goal, connectors)
        middle = self._builder.moves_of(walk.arcs[first_whole_arc:end_of_whole_arcs])
        return MovePath(departure.tail, [*departure.moves, *middle, *arrival.moves], arrival.head)

    def _path(self, spans: ArcSpans, tail: int, head: int, is_temporary: bool = False) -> MovePath:
        moves = self._builder.path_moves(spans, tail, head, is_temporary)
        rows = self._tracks.moves.rows
        return MovePath(int(rows["tail"][moves[0]]), moves, int(rows["head"][moves[-1]]))

    def _spans(self, connectors: Chain, start: Any, arc: int, goal: Any) -> ArcSpans:
        """Return a start's connector, the driven part of the graph's `arc`, and a goal's connector.

        The start or the goal may be None, and the arc -1.
        """
        before = _connector_of(start, connectors)
        middle = self._graph.chain.part(np.array([arc] if arc >= 0 else [], int))
        after = _connector_of(goal, connectors)
        spans = ArcSpans.whole(before.then(middle).then(after))
        middle_index = len(before.arcs)
        if start is not None and arc >= 0:
            spans.begin[middle_index] = start["offset"]
        if len(before.arcs):
            spans.begin[0] = start["connector_offset"]
        if goal is not None and arc >= 0:
            spans.end[middle_index] = goal["offset"]
        return spans


def _connector_of(end: Any, connectors: Chain) -> Chain:
    return connectors.part(np.array([] if end is None else connector_arcs(end), int))


def with_widest_connectors(terminal: Terminal) -> Terminal:
    """Return a terminal with only the first, and widest, connector between each yaw and each arc."""
    first_of_kind: dict[tuple[int, int, float, bool], int] = {}
    for index, end in enumerate(terminal.ends):
        kind = (end["vertex"], end["arc"], end["yaw"], bool(end["connector_count"]))
        first_of_kind.setdefault(kind, index)
    return terminal._replace(ends=terminal.ends[list(first_of_kind.values())])
