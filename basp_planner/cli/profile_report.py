"""Put findings about a vehicle's load profiles into words, for `basp check`."""

from collections.abc import Collection, Mapping

from basp_planner.errors import listing
from basp_planner.model.findings import Findings
from basp_planner.model.roadmap import Roadmap
from basp_planner.model.vehicle import ANY_LOAD, UNLOADED, Vehicle

_MOST_LISTED = 12  # profiles in a warning


def in_profiles(names: Collection[str], every_name: Collection[str]) -> str:
    """Return the words for some of a vehicle's profiles, or "" if it has only its own limits."""
    if len(every_name) == 1:
        return ""
    if len(names) == len(every_name):
        return "in every profile"
    return f"in profile{'s' if len(names) > 1 else ''} {listing(names, len(names))}"


def merged(problems: Mapping[str, list[str]]) -> list[str]:
    """Return the lines of each profile's problems. One that several have is given once."""
    profiles_by_problem: dict[str, list[str]] = {}
    for profile, of_profile in problems.items():
        for problem in of_profile:
            profiles_by_problem.setdefault(problem, []).append(profile)
    return [
        f"{where}: {problem}" if (where := in_profiles(profiles, problems)) else problem
        for problem, profiles in profiles_by_problem.items()
    ]


def unknown_profiles(roadmap: Roadmap, vehicle: Vehicle) -> list[str]:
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
