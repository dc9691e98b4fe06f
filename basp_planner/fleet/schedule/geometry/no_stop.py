"""Find the vertices at which an edge's minimum speed may forbid stopping.

Those are the ones within braking distance after a stretch with a minimum speed, and within the
run-up before it. A release never ends on one, unless the plan itself stops there.
"""

from collections.abc import Iterable

from basp_planner.fleet.schedule.geometry.adjacency import INCOMING, OUTGOING, MoveLists
from basp_planner.fleet.schedule.geometry.records import TrackArrays
from basp_planner.graph.tables import STOP


def mark_no_stop(tracks: TrackArrays, min_speed_moves: Iterable[int]) -> None:
    """Set `no_stop` on the vertices around the moves that have a minimum speed."""
    for direction in (OUTGOING, INCOMING):
        tracks.vertices["no_stop"][_passed_at_speed(tracks, min_speed_moves, direction)] = True


def _passed_at_speed(tracks: TrackArrays, moves: Iterable[int], direction: MoveLists) -> list[int]:
    """Return the vertices that are reached from these moves before the hardest braking ends.

    Against the direction of travel, braking stands for the hardest acceleration.
    """
    is_forward = direction is OUTGOING
    slope = "down" if is_forward else "up"
    forced_w: dict[int, float] = {}  # by vertex, the highest that a minimum speed forces there
    pending = [(move, 0.0) for move in moves]
    while pending:
        number, w = pending.pop()
        move = tracks.arcs[number]
        pieces = tracks.pieces[move["first"] : move["first"] + move["count"]]
        for piece in pieces if is_forward else pieces[::-1]:
            w = max(piece["w_min"], w - piece[slope] * piece["length"])
        vertex = int(move[direction.far_end])
        if move["kind"] < STOP and w > forced_w.get(vertex, 0.0):
            forced_w[vertex] = w
            pending += [(other, w) for other in direction.moves_at(tracks, vertex)]
    return list(forced_w)
