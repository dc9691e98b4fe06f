"""Walk the track network from a vertex, with no regard to time, traffic or barriers."""

from collections import deque
from collections.abc import Iterator

from basp_planner.fleet.schedule.geometry.tracks import TrackNetwork


def vertices_ahead(tracks: TrackNetwork, start: int) -> Iterator[int]:
    """Yield `start` and every vertex that moves lead to from it, those fewest moves away first."""
    heads = tracks.moves.rows["head"]
    seen = {start}
    frontier = deque([start])
    while frontier:
        vertex = frontier.popleft()
        yield vertex
        for move in tracks.moves_from(vertex):
            head = int(heads[move])
            if head not in seen:
                seen.add(head)
                frontier.append(head)
