"""The release condition that makes a closure hold at once, before the plans have caught up."""

from basp_planner.fleet.execution.conditions.request import Refusal, ReleaseRequest
from basp_planner.model.drive import StopReason


def edge_is_open(request: ReleaseRequest) -> Refusal | None:
    """Refuse to enter a closed edge, or to drive one that is slowed below its minimum speed.

    A vehicle that is on a closed edge already may finish it.
    """
    item = request.item
    if item.edge is None or item.edge.id not in request.fleet.speed_limits:
        return None
    limit = request.fleet.speed_limits[item.edge.id]
    if limit == 0:
        return _refusal(item.edge.id, "closed") if item.enters_edge else None
    # The pieces bound w, the square of the speed.
    least_w = item.command.pieces["w_min"].max(initial=0) if item.command else 0.0
    return _refusal(item.edge.id, "slowed below its min_speed") if limit**2 < least_w else None


def _refusal(edge_id: str, state: str) -> Refusal:
    return Refusal(StopReason("NO_PLAN", f"edge {edge_id!r} is {state}"))
