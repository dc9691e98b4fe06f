"""Report what a roadmap holds, and what this vehicle cannot reach or drive."""

import argparse
import math

from basp_planner.cli import inputs


def configure(parser: argparse.ArgumentParser) -> None:
    """Add the arguments."""
    inputs.add_roadmap(parser)
    inputs.add_vehicle(parser)


def _k_bound_text(k: float, edge: str) -> str:
    """Return the words for a `KBound`: the most configurations that a search state may need."""
    if k == math.inf:
        return f"none by the paper's formula (8), as edge {edge!r} has no length; that is no fault"
    text = f"{k:.0f}, by the paper's formula (8)"
    return f"{text}; edge {edge!r} sets it" if edge else text


def run(arguments: argparse.Namespace) -> None:
    """Print the report."""
    roadmap = inputs.roadmap_of(arguments, warn=False)
    vehicle = inputs.vehicle_of(arguments)
    from basp_planner.graph.build import build_graph  # these load Numba, which --help need not
    from basp_planner.planning.survey import survey
    from basp_planner.search.k_bound import k_bound

    graph = build_graph(roadmap, vehicle)
    two_way = [edge for edge in roadmap.edges.values() if edge.two_way]
    closed = [edge for edge in roadmap.edges.values() if not edge.is_open]
    counts = {
        "nodes": len(roadmap.nodes),
        "edges": f"{len(roadmap.edges)} ({len(two_way)} two-way, {len(closed)} closed)",
        "stations": len(roadmap.stations),
        "levels": len({node.level for node in roadmap.nodes.values()}),
        "frame": roadmap.frame_id,
        "k bound": _k_bound_text(*k_bound(graph)),
    }
    print("\n".join(f"{name:<10}{value}" for name, value in counts.items()))
    problems = survey(graph, vehicle)
    for title, lines in (("Warnings", roadmap.warnings), ("For this vehicle", problems)):
        if lines:
            print(f"\n{title}:\n" + "\n".join(f"- {line}" for line in lines))
    if not problems:
        print("\nThis vehicle can drive every open edge, and get from every node to every other.")
