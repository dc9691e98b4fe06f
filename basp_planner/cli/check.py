"""Report what a roadmap holds, and what this vehicle cannot reach or drive."""

import argparse
import math

from basp_planner.cli import inputs


def configure(parser: argparse.ArgumentParser) -> None:
    """Add the arguments."""
    inputs.add_roadmap(parser)
    inputs.add_vehicle(parser)


def _worded(k: float, edge: str) -> str:
    if k == math.inf:
        return f"none by the paper's formula (8), as edge {edge!r} has no length; that is no fault"
    return f"{k:.0f}, by the paper's formula (8)" + f"; edge {edge!r} sets it" * bool(edge)


def run(arguments: argparse.Namespace) -> None:
    """Print the report."""
    roadmap, vehicle = inputs.roadmap_of(arguments, warn=False), inputs.vehicle_of(arguments)
    from basp_planner.graph.build import build_graph  # these load Numba, which --help need not
    from basp_planner.planning.survey import survey
    from basp_planner.search.k_bound import k_bound

    graph, edges = build_graph(roadmap, vehicle), roadmap.edges.values()
    counts = {
        "nodes": len(roadmap.nodes),
        "edges": f"{len(edges)} ({sum(e.two_way for e in edges)} two-way, {sum(not e.is_open for e in edges)} closed)",
        "stations": len(roadmap.stations),
        "levels": len({node.level for node in roadmap.nodes.values()}),
        "frame": roadmap.frame_id,
        "k bound": _worded(*k_bound(graph)),
    }
    print("\n".join(f"{name:<10}{value}" for name, value in counts.items()))
    problems = survey(graph, vehicle)
    for title, lines in (("Warnings", roadmap.warnings), ("For this vehicle", problems)):
        if lines:
            print(f"\n{title}:\n" + "\n".join(f"- {line}" for line in lines))
    if not problems:
        print("\nThis vehicle can drive every open edge, and get from every node to every other.")
