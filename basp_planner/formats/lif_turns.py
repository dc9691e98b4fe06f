"""LIF's turning edges: those with no length, on which the vehicle turns on the spot.

The roadmap turns only on nodes, so such an edge hands its turn to its two ends.
"""

from dataclasses import replace
from typing import NamedTuple

from basp_planner.formats.orientation import driving_for
from basp_planner.formats.reading import RoadmapDraft
from basp_planner.model.roadmap import Edge, Node


class TurningEdge(NamedTuple):
    """What a turning edge asks for."""

    headings: list[float]  # [rad] in the map, of which the body must take one; none means any
    on_edge: bool  # it may rotate on the edge itself, whatever the rules at its nodes


def plan_turns(draft: RoadmapDraft, turns: dict[str, TurningEdge]) -> None:
    """Rewrite the draft's turning edges, given by id, and the nodes at which they end."""
    entering: dict[str, list[TurningEdge]] = {}
    for edge in draft.edges:
        if edge.is_open:
            entering.setdefault(edge.target, []).append(turns.get(edge.id, TurningEdge([], False)))
    for index, node in enumerate(draft.nodes):
        if node.required_heading is None and node.id in entering:
            heading = _common_heading(entering[node.id])
            if heading is not None:
                draft.nodes[index] = replace(node, required_heading=heading)

    required = {node.id: node.required_heading for node in draft.nodes}
    for index, edge in enumerate(draft.edges):
        if not edge.is_open or (turn := turns.get(edge.id)) is None:
            continue
        if turn.on_edge:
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
    _free_departures(draft, turns, entering)


def _free_departures(
    draft: RoadmapDraft, turns: dict[str, TurningEdge], entering: dict[str, list[TurningEdge]]
) -> None:
    """Keep the start rule of the next edge from barring a turn that belongs to the turning edge.

    That is sound only at a node which is reached by turning edges alone.
    """
    nodes = {node.id: node for node in draft.nodes}
    for index, edge in enumerate(draft.edges):
        arrivals = [turn.on_edge for turn in entering.get(edge.source, ())]
        if not any(arrivals) or not edge.is_open or edge.turn_at_start == "any" or edge.id in turns:
            continue
        if (gear := _gear_without_turning(edge, nodes)) is None:
            continue  # it turns once more after the node's theta, and that is under its own rule
        if all(arrivals):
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
    return heading is not None and any(driving_for([h - heading]) == "forward" for h in headings)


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
