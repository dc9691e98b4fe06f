"""Put the results of the wall check into words, for `basp check --map`.

Each fault gets a line of its own. The warnings can apply to half of a roadmap, so they list only ids,
unless every place is asked for.
"""

import math
from collections.abc import Iterator, Mapping

from basp_planner.cli.profile_report import in_profiles
from basp_planner.errors import listing
from basp_planner.walls.contacts import FAULTS, Contact, Hazard
from basp_planner.walls.motions import Manoeuvre

_TITLES = {
    Hazard.OBSTACLE: "The body touches an obstacle",
    Hazard.CLEARANCE: "An obstacle is within the clearance",
    Hazard.UNKNOWN: "Warning: the body, with its clearance, covers unknown or partly occupied cells",
    Hazard.OFF_MAP: "Warning: the body, with its clearance, leaves the map",
    Hazard.REQUESTED_TURN: (
        "Warning: no room for every turn on the spot that a start or goal heading can ask for"
    ),
}
_MANOEUVRES = {
    Manoeuvre.DRIVING: "driving",
    Manoeuvre.REVERSING: "reversing",
    Manoeuvre.ROUNDING: "rounding a corner",
    Manoeuvre.TURNING: "turning on the spot",
    Manoeuvre.NARROW_ROUNDING: "rounding a corner tightly, near a start or goal",
}
_TURN_ADVICE = "To forbid a turn on the spot, set turn_in_place to false on the node or edge."
_MOST_NAMED = 12  # edges, or nodes, in the line of a warning


def has_failed(contacts: Mapping[str, list[Contact]], is_strict: bool) -> bool:
    """Whether any profile has a fault, or else a warning if the check `is_strict`."""
    hazards = {contact.hazard for of_profile in contacts.values() for contact in of_profile}
    return bool(hazards if is_strict else hazards.intersection(FAULTS))


def wall_report(contacts: Mapping[str, list[Contact]], lists_every_place: bool) -> str:
    """Return the report on each profile's contacts. With `lists_every_place`, warnings are in full."""
    sections = []
    for hazard, title in _TITLES.items():
        found = {
            profile: [contact for contact in of_profile if contact.hazard is hazard]
            for profile, of_profile in contacts.items()
        }
        if not any(found.values()):
            continue
        is_in_full = hazard in FAULTS or lists_every_place
        lines = _place_lines(found) if is_in_full else _id_lines(found)
        sections.append("\n".join([f"{title}:", *lines]))
    everything = [contact for of_profile in contacts.values() for contact in of_profile]
    summary = _summary(everything)
    if any(map(_is_turn_into_obstacle, everything)):
        summary += f"\n{_TURN_ADVICE}"
    return "\n\n".join([*sections, summary])


def _is_turn_into_obstacle(contact: Contact) -> bool:
    is_obstacle = contact.hazard in (*FAULTS, Hazard.REQUESTED_TURN)
    return is_obstacle and contact.manoeuvre is Manoeuvre.TURNING


def _place_lines(found: Mapping[str, list[Contact]]) -> Iterator[str]:
    """Yield a line for each place. Profiles that touch one cell in the same manoeuvre share one."""
    places: dict[tuple[str, str], dict[tuple[complex, Manoeuvre], dict[str, Contact]]] = {}
    for profile, contacts in found.items():
        for contact in contacts:
            of_element = places.setdefault((contact.kind, contact.id), {})
            of_element.setdefault((contact.place, contact.manoeuvre), {})[profile] = contact
    for (kind, name), of_element in sorted(places.items(), key=lambda item: item[0][0]):
        for by_profile in of_element.values():
            contact = next(iter(by_profile.values()))
            subject = f"{kind} {name!r} {in_profiles(by_profile, found)}".rstrip()
            yield f"- {subject}: {_description(contact)}"


def _description(contact: Contact) -> str:
    pose = contact.pose
    vehicle = f"the vehicle at {_point(complex(pose.x, pose.y))}"
    if contact.hazard is Hazard.REQUESTED_TURN:
        return f"at {_point(contact.place)}, with {vehicle}"
    yaw = round(math.degrees(pose.yaw or 0.0))
    return (
        f"at {_point(contact.place)}, {_MANOEUVRES[contact.manoeuvre]}, "
        f"with {vehicle} facing {yaw} deg"
    )


def _point(point: complex) -> str:
    x, y = (round(value, 2) + 0.0 for value in (point.real, point.imag))  # with no negative zero
    return f"({x:.2f}, {y:.2f})"


def _id_lines(found: Mapping[str, list[Contact]]) -> Iterator[str]:
    """Yield a line of nodes, and one of edges, for each set of profiles that has any."""
    for kind in ("node", "edge"):
        profiles_by_id: dict[str, dict[str, None]] = {}
        for profile, contacts in found.items():
            for contact in contacts:
                if contact.kind == kind:
                    profiles_by_id.setdefault(contact.id, {})[profile] = None
        ids_by_profiles: dict[tuple[str, ...], list[str]] = {}
        for name, profiles in profiles_by_id.items():
            ids_by_profiles.setdefault(tuple(profiles), []).append(name)
        for profile_names, ids in ids_by_profiles.items():
            subject = f"{_count(len(ids), kind)} {in_profiles(profile_names, found)}".rstrip()
            yield f"- {subject}: {listing(ids, _MOST_NAMED)}"


def _summary(contacts: list[Contact]) -> str:
    faulty = {(contact.kind, contact.id) for contact in contacts if contact.hazard in FAULTS}
    if not contacts:
        return "Walls: the body, with its clearance, stays on free cells wherever it can drive."
    if not faulty:
        return "Walls: the lanes, roundings and turns between edges are clear of obstacles. See the warnings."
    kinds = [kind for kind, _ in faulty]
    counts = [_count(kinds.count(kind), kind) for kind in ("edge", "node") if kind in kinds]
    return f"Walls: too little room on {' and '.join(counts)}."


def _count(number: int, noun: str) -> str:
    return f"{number} {noun}{'' if number == 1 else 's'}"
