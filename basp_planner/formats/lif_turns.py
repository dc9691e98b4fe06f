"""Convert LIF's *turning edges*: those with no length, on which the vehicle turns on the spot.

On a roadmap, a vehicle turns on nodes. So the orientation of a turning edge becomes the required
heading of its end node, and the turn rules around it are relaxed to let that turn happen.
"""

from dataclasses import replace
from typing import NamedTuple

from basp_planner.formats.orientation import driving_for
from basp_planner.formats.reading import RoadmapDraft
from basp_planner.model.roadmap import Edge, Node, admits


class TurningEdge(NamedTuple):
    """The turn that an edge of no length asks for."""

    headings: list[float]  # [rad] in the map, of which the body must take one; none means any
    rotates_on_edge: bool  # it may rotate on the edge itself, whatever the rules at its nodes


_ORDINARY_EDGE = TurningEdge(headings=[], rotates_on_edge=False)


def apply_turning_edges(draft: RoadmapDraft, turns: dict[str, TurningEdge]) -> None:
    """Rewrite the draft's turning edges, given by id, and the nodes at which they end."""
    _close_conflicting_loaded_edges(draft, turns)
    arrivals_at: dict[str, list[TurningEdge]] = {}  # by node, for each open edge into it
    for edge in draft.edges:
        if edge.is_open:
            arrivals_at.setdefault(edge.target, []).append(turns.get(edge.id, _ORDINARY_EDGE))
    _require_headings(draft, arrivals_at)
    _allow_turns(draft, turns)
    _relax_start_rules(draft, turns, arrivals_at)


def _close_conflicting_loaded_edges(draft: RoadmapDraft, turns: dict[str, TurningEdge]) -> None:
    """Close the edges for loaded vehicles that would change how an unloaded one turns at their end.

    A node's heading follows from all edges into it, and is the same for every load profile.
    """
    unloaded_arrivals: dict[str, list[TurningEdge]] = {}
    for edge in draft.edges:
        if edge.is_open and admits(edge, None):
            turn = turns.get(edge.id, _ORDINARY_EDGE)
            unloaded_arrivals.setdefault(edge.target, []).append(turn)
    for index, edge in enumerate(draft.edges):
        arrivals = unloaded_arrivals.get(edge.target, [])
        has_only_turns = bool(arrivals) and _ORDINARY_EDGE not in arrivals
        is_alike = turns.get(edge.id, _ORDINARY_EDGE) in arrivals
        if edge.is_open and has_only_turns and not is_alike:
            draft.edges[index] = replace(edge, closed=True)
            draft.findings.add(
                "edges for loaded vehicles are closed, as they end where unloaded ones have a "
                "turning edge; to drive them, read the file with loaded or load_set",
                edge.id,
            )


def _require_headings(draft: RoadmapDraft, arrivals_at: dict[str, list[TurningEdge]]) -> None:
    """Give a node the heading in which every edge into it ends, unless it requires one already."""
    for index, node in enumerate(draft.nodes):
        if node.required_heading is None and node.id in arrivals_at:
            heading = _common_heading(arrivals_at[node.id])
            if heading is not None:
                draft.nodes[index] = replace(node, required_heading=heading)


def _allow_turns(draft: RoadmapDraft, turns: dict[str, TurningEdge]) -> None:
    """Let each turning edge turn at its ends, and warn of what it asks for in vain."""
    required = {node.id: node.required_heading for node in draft.nodes}
    for index, edge in enumerate(draft.edges):
        if not edge.is_open or (turn := turns.get(edge.id)) is None:
            continue
        if turn.rotates_on_edge:
            draft.edges[index] = _turning_at_its_ends(edge)
        if turn.headings and not _is_among(required.get(edge.target), turn.headings):
            draft.findings.add(
                "turning edges end in the heading that the route needs, and not in their "
                "orientation; give their end nodes that theta",
                edge.id,
            )
        if edge.max_angular_speed:
            draft.findings.add(
                "turning edges are timed at the vehicle's max_angular_speed, and not at their own",
                edge.id,
            )


def _relax_start_rules(
    draft: RoadmapDraft, turns: dict[str, TurningEdge], arrivals_at: dict[str, list[TurningEdge]]
) -> None:
    """Keep the start rule of the next edge from barring a turn that belongs to the turning edge.

    That is sound only at a node which is reached by turning edges alone.
    """
    nodes = {node.id: node for node in draft.nodes}
    for index, edge in enumerate(draft.edges):
        if not edge.is_open or edge.turn_at_start == "any" or edge.id in turns:
            continue
        arrives_turning = [turn.rotates_on_edge for turn in arrivals_at.get(edge.source, ())]
        if not any(arrives_turning):
            continue
        if (gear := _gear_without_turning(edge, nodes)) is None:
            continue  # it turns once more after the node's theta, and that is under its own rule
        if all(arrives_turning):
            draft.edges[index] = replace(edge, turn_at_start="any", driving=gear)
        else:
            draft.findings.add(
                "rotationAtStartNodeAllowed also binds the turning edge before it, as other edges "
                "reach that node too; give the turning edge an end node of its own",
                edge.id,
            )


def _gear_without_turning(edge: Edge, nodes: dict[str, Node]) -> str | None:
    """Return how `edge` is driven from the heading that its source requires, if it can be."""
    source = nodes.get(edge.source)
    if source is None or source.required_heading is None:
        return edge.driving
    try:
        heading = edge.curve.segments(source, nodes[edge.target])["heading"][0]
    except (KeyError, ValueError):
        return None  # the roadmap's own check names the fault
    gear = driving_for([source.required_heading - heading])
    return gear if edge.driving in (gear, "either") else None


def _is_among(heading: float | None, headings: list[float]) -> bool:
    """Whether `heading` is one of `headings`, to within the rounding that files have."""
    if heading is None:
        return False
    return any(driving_for([other - heading]) == "forward" for other in headings)


def _common_heading(arrivals: list[TurningEdge]) -> float | None:
    """Return the one heading in which every way into a node ends, if there is one."""
    if any(len(turn.headings) != 1 for turn in arrivals):
        return None
    heading = arrivals[0].headings[0]
    return heading if all(_is_among(heading, turn.headings) for turn in arrivals) else None


def _turning_at_its_ends(edge: Edge) -> Edge:
    """Allow the edge's turn at its ends, in the sense that it names at either of them."""
    senses = {edge.turn_at_start, edge.turn_at_end} & {"cw", "ccw"}
    if len(senses) > 1:
        return edge
    rule = senses.pop() if senses else "any"
    return replace(edge, turn_at_start=rule, turn_at_end=rule)
