"""Report what a roadmap holds, what this vehicle cannot reach or drive, and where it touches walls."""

import argparse
import math
from collections.abc import Mapping
from contextlib import suppress

from basp_planner.cli import inputs, map_inputs
from basp_planner.errors import RequestError, listing
from basp_planner.formats.occupancy_grid import OccupancyGrid
from basp_planner.model.findings import Findings
from basp_planner.model.roadmap import Roadmap
from basp_planner.model.vehicle import ANY_LOAD, UNLOADED, Vehicle

_TOUCHES_WALLS = 1  # the exit status
_MOST_LISTED = 12  # profiles in a warning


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
    grid_and_level = map_inputs.map_of(arguments, roadmap)
    # These load Numba, which --help need not.
    from basp_planner.cli.wall_report import wall_report
    from basp_planner.planning.survey import survey
    from basp_planner.search.k_bound import k_bound
    from basp_planner.walls.contacts import FAULTS, WallMap, find_contacts
    from basp_planner.walls.profiles import profile_graphs

    walls = WallMap(*grid_and_level) if grid_and_level else None
    k_bounds = []
    problems = {}
    contacts = {}
    for profile in profile_graphs(roadmap, vehicle):
        k_bounds.append(k_bound(profile.graph))
        problems[profile.name] = survey(profile.graph, profile.vehicle)
        if walls:
            contacts[profile.name] = find_contacts(profile, walls)

    facts = _facts(roadmap) | {"k bound": _k_bound_text(*max(k_bounds))}
    if vehicle.profiles:
        facts["profiles"] = ", ".join(problems)
    if walls:
        facts["map"] = _map_text(walls.grid, walls.level)
    sections = [
        "\n".join(f"{name:<10}{value}" for name, value in facts.items()),
        _section("Warnings", roadmap.warnings + _unknown_profiles(roadmap, vehicle)),
        _vehicle_section(problems),
        wall_report(contacts, arguments.strict) if walls else "",
    ]
    with suppress(BrokenPipeError):  # a reader that has had enough must still get the status
        print("\n\n".join(filter(None, sections)))
    hazards = {contact.hazard for found in contacts.values() for contact in found}
    fails = hazards if arguments.strict else hazards.intersection(FAULTS)
    return _TOUCHES_WALLS if fails else 0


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


def _map_text(grid: OccupancyGrid, level: str) -> str:
    rows, columns = grid.cells.shape
    text = f"{columns} x {rows} cells of {grid.resolution:g} m"
    return f"{text}, on level {level!r}" if level else text


def _section(title: str, lines: list[str]) -> str:
    return "\n- ".join([f"{title}:", *lines]) if lines else ""


def _unknown_profiles(roadmap: Roadmap, vehicle: Vehicle) -> list[str]:
    """Return a warning for each name in the edges' `profiles` that a vehicle with profiles lacks."""
    if not vehicle.profiles:
        return []
    known = {UNLOADED, ANY_LOAD, *vehicle.profiles}
    has = listing(vehicle.profiles, _MOST_LISTED)
    findings = Findings()
    for edge in roadmap.edges.values():
        for name in edge.profiles:
            if name not in known:
                findings.add(
                    f"edges name the profile {name!r}, and the vehicle has only {has}", edge.id
                )
    return findings.lines()


def _vehicle_section(problems: Mapping[str, list[str]]) -> str:
    """Return each profile's problems. One that several have is given once, and names them."""
    from basp_planner.cli.wall_report import in_profiles

    profiles_by_problem: dict[str, list[str]] = {}
    for profile, of_profile in problems.items():
        for problem in of_profile:
            profiles_by_problem.setdefault(problem, []).append(profile)
    lines = [
        f"{where}: {problem}" if (where := in_profiles(profiles, problems)) else problem
        for problem, profiles in profiles_by_problem.items()
    ]
    if lines:
        return _section("For this vehicle", lines)
    if len(problems) == 1:
        return "This vehicle can drive every open edge, and get from every node to every other."
    return (
        "In every profile, this vehicle can drive every open edge that admits it, "
        "and get from every node to every other."
    )
