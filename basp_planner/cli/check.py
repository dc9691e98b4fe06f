"""Report what a roadmap holds, what this vehicle cannot reach or drive, and where it touches walls."""

import argparse
import math
from contextlib import suppress
from typing import TYPE_CHECKING

from basp_planner.cli import inputs, map_inputs
from basp_planner.errors import RequestError
from basp_planner.model.roadmap import Roadmap
from basp_planner.model.vehicle import Vehicle

if TYPE_CHECKING:
    from basp_planner.walls.wall_map import WallMap

_TOUCHES_WALLS = 1  # the exit status


def configure(parser: argparse.ArgumentParser) -> None:
    """Add the arguments."""
    inputs.add_roadmap(parser)
    inputs.add_vehicle(parser)
    map_inputs.add_map(parser, "to check the body against; exits with 1 if it touches an obstacle")
    parser.add_argument(
        "--strict",
        action="store_true",
        help="list every place of the wall check's warnings, and exit with 1 for those too",
    )


def run(arguments: argparse.Namespace) -> int:
    """Print the report, and return the exit status."""
    if arguments.strict and arguments.map is None:
        raise RequestError("--strict needs --map")
    roadmap = inputs.roadmap_of(arguments, warn=False)
    vehicle = inputs.vehicle_of(arguments)
    walls = map_inputs.map_of(arguments, roadmap)
    from basp_planner.cli import profile_report  # these load Numba, which --help need not
    from basp_planner.planning.survey import survey
    from basp_planner.search.k_bound import k_bound
    from basp_planner.walls.profiles import profile_graphs

    if walls:
        from basp_planner.cli.wall_report import has_failed, wall_report
        from basp_planner.walls.contacts import find_contacts

    k_bounds = []
    problems = {}
    contacts = {}
    for profile in profile_graphs(roadmap, vehicle):
        k_bounds.append(k_bound(profile.graph))
        problems[profile.name] = survey(profile.graph, profile.vehicle, profile.roadmap)
        if walls:
            contacts[profile.name] = find_contacts(profile, walls)

    facts = _facts(roadmap) | {"k bound": _k_bound_text(*max(k_bounds))}
    if vehicle.profiles:
        facts["profiles"] = ", ".join(problems)
    if walls:
        facts["map"] = _map_text(walls)
    sections = [
        "\n".join(f"{name:<10}{value}" for name, value in facts.items()),
        _section("Warnings", roadmap.warnings + profile_report.unknown_profiles(roadmap, vehicle)),
        _section("For this vehicle", profile_report.merged(problems)) or _all_is_well(vehicle),
        wall_report(contacts, arguments.strict) if walls else "",
    ]
    with suppress(BrokenPipeError):  # a reader that has had enough must still get the status
        print("\n\n".join(filter(None, sections)))
    return _TOUCHES_WALLS if walls and has_failed(contacts, arguments.strict) else 0


def _facts(roadmap: Roadmap) -> dict[str, object]:
    two_way = [edge for edge in roadmap.edges.values() if edge.two_way]
    closed = [edge for edge in roadmap.edges.values() if not edge.is_open]
    return {
        "nodes": len(roadmap.nodes),
        "edges": f"{len(roadmap.edges)} ({len(two_way)} two-way, {len(closed)} closed)",
        "stations": len(roadmap.stations),
        "levels": len({node.level for node in roadmap.nodes.values()}),
        "frame": roadmap.frame_id,
    }


def _k_bound_text(k: float, edge: str) -> str:
    """Return the words for a `KBound`: the most configurations that a search state may need."""
    if k == math.inf:
        return f"none by the paper's formula (8), as edge {edge!r} has no length; that is no fault"
    text = f"{k:.0f}, by the paper's formula (8)"
    return f"{text}; edge {edge!r} sets it" if edge else text


def _map_text(walls: "WallMap") -> str:
    rows, columns = walls.grid.cells.shape
    text = f"{columns} x {rows} cells of {walls.grid.resolution:g} m"
    return f"{text}, on level {walls.level!r}" if walls.level else text


def _section(title: str, lines: list[str]) -> str:
    return "\n- ".join([f"{title}:", *lines]) if lines else ""


def _all_is_well(vehicle: Vehicle) -> str:
    if not vehicle.profiles:
        return "This vehicle can drive every open edge, and get from every node to every other."
    return (
        "In every profile, this vehicle can drive every open edge that admits it, "
        "and get from every node to every other."
    )
