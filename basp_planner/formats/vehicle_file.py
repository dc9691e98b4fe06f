"""Read a vehicle's limits from a plain YAML or JSON file, or from a ROS parameter file.

A parameter file has a *section* for each node name or wildcard, such as `/**`. The limits are the
parameters under `vehicle` in the sections that the planner node would read.
"""

import os
from collections.abc import Mapping
from itertools import combinations
from pathlib import Path
from typing import Any

from basp_planner.errors import BaspError, RequestError, RoadmapError
from basp_planner.formats.documents import parse
from basp_planner.formats.fields import converted, flag, is_null, mapping, number, strict
from basp_planner.formats.files import read_text
from basp_planner.model.findings import Findings
from basp_planner.model.settings import setting_fields
from basp_planner.model.vehicle import BODY_NAMES, Vehicle

_SETTINGS = {
    field.name: flag if field.metadata["type"] is bool else number
    for field in setting_fields(Vehicle)
}
_OPTIONAL_NAMES = [field.name for field in setting_fields(Vehicle) if field.default is None]
_OTHER_NODES = ("/basp_follower", "/basp_vda5050", "/basp_sim")
_PROFILES_EXAMPLE = "'profiles: {loaded: {max_speed: 1.0}}'"
# The body is left out, as other nodes in a parameter file may have a `width` or a `radius` too.
_LIMIT_NAMES = _SETTINGS.keys() - set(BODY_NAMES)
# So is the wheelbase, which drive controllers and the simulator have too.
_LIMIT_NAMES -= {"wheelbase"}


def load_vehicle(path: str | os.PathLike[str]) -> Vehicle:
    """Return the vehicle in a file, or raise RequestError."""
    try:
        document = converted(parse(read_text(Path(path), Findings())), mapping, "the file")
        sections = _parameter_sections(document, "")
        limits = _limits_in_sections(sections) if sections else _limits_in_plain_file(document)
        return Vehicle(**vehicle_arguments(limits, "the vehicle"))
    except RecursionError:
        raise RequestError(f"{path}: nested too deeply") from None
    except BaspError as error:
        raise RequestError(f"{path}: {error}") from None


def vehicle_arguments(item: Any, where: str) -> dict[str, Any]:
    """Return the keywords of `Vehicle` in a mapping, or raise a RoadmapError that names `where`.

    Profiles may be nested, or have dotted names as in ROS: `profiles.loaded.max_speed`.
    """
    values = converted(item, mapping, where)
    of_profiles = {key: value for key, value in values.items() if key.split(".")[0] == "profiles"}
    own = {key: value for key, value in values.items() if key not in of_profiles}
    profiles: dict[str, dict[str, Any]] = {}
    for key, value in _flattened(of_profiles).items():
        parts = key.split(".")[1:]
        if len(parts) > 1:
            profiles.setdefault(".".join(parts[:-1]), {})[parts[-1]] = value
        elif not (value in ({}, "") or is_null(value)):
            what = f"profile {parts[0]!r} of {where}" if parts else f"{where}: profiles"
            raise RoadmapError(f"{what} must be a mapping, as in {_PROFILES_EXAMPLE}")
        elif parts:  # a profile in which nothing differs
            profiles.setdefault(parts[0], {})
    arguments = _settings_in(own, where, _SETTINGS | {"profiles": mapping})
    arguments["profiles"] = {
        name: _settings_in(changes, f"profile {name!r} of {where}", _SETTINGS)
        for name, changes in profiles.items()
    }
    return arguments


def _settings_in(values: dict[str, Any], where: str, schema: Mapping[str, Any]) -> dict[str, Any]:
    """Return converted values. A limit that may be absent is lifted by null, or by "" as in ROS."""
    lifted = {
        name: None
        for name in _OPTIONAL_NAMES
        if name in values and (values[name] == "" or is_null(values[name]))
    }
    return strict(values | lifted, where, schema) | lifted


def refuse_stray_limits(parameters: list[str]) -> None:
    """Raise RequestError if a vehicle limit stands outside `vehicle`, where ROS would ignore it."""
    for name in parameters:
        _, _, last_part = name.rpartition(".")
        if last_part in _LIMIT_NAMES and not name.startswith("vehicle."):
            raise RequestError(f"{name!r} would be ignored; it belongs under 'vehicle'")


def _limits_in_plain_file(document: dict[str, Any]) -> dict[str, Any]:
    """Return the limits of a file that has them at its top, or under `vehicle`."""
    at_top = {key: value for key, value in document.items() if not _is_under_vehicle(key)}
    return at_top | _vehicle_parameters(document)


def _limits_in_sections(sections: dict[str, dict[str, Any]]) -> dict[str, Any]:
    """Return the limits of a parameter file: those of its wildcards, and of the planner's section.

    If no section names the planner, those that name any node stand in for it. They must agree.
    The sections of this package's other nodes count only in a file that has no others.
    """
    limits_by_node = {}
    for node, parameters in sections.items():
        refuse_stray_limits(list(parameters))
        if limits := _vehicle_parameters(parameters):
            limits_by_node[node] = limits
    if not limits_by_node:
        raise RequestError("it is a ROS parameter file with no 'vehicle' parameters")
    sections_read = [node for node in limits_by_node if not node.endswith(_OTHER_NODES)]
    sections_read = sections_read or list(limits_by_node)
    named = [node for node in sections_read if not node.endswith("*")]
    planners = [node for node in named if node.endswith("/basp_planner")] or named
    wildcards = [node for node in sections_read if node.endswith("*")]
    if planners:
        wildcards = [node for node in wildcards if any(_may_cover(node, p) for p in planners)]
    rivals = [*combinations(planners, 2)]
    rivals += [pair for pair in combinations(wildcards, 2) if not _may_cover(*pair)]
    for one, other in rivals:
        if limits_by_node[one] != limits_by_node[other]:
            raise RequestError(f"it describes several vehicles, for {one}, {other}")
    merged: dict[str, Any] = {}
    for node, limits in limits_by_node.items():  # as in ROS, a later section overrides an earlier
        if node in wildcards or node in planners:
            merged |= limits
    return merged


def _may_cover(one: str, other: str) -> bool:
    """Whether two sections can be for one node: the namespace of either lies within the other's."""
    namespaces = [name.partition("*")[0].rpartition("/")[0] + "/" for name in (one, other)]
    outer, inner = sorted(namespaces, key=len)
    return inner.startswith(outer)


def _parameter_sections(tree: dict[str, Any], node: str) -> dict[str, dict[str, Any]]:
    """Return the flattened parameters of each section below the name `node`, by its full name."""
    if "ros__parameters" in tree:
        return {node: _flattened(converted(tree["ros__parameters"], mapping, "ros__parameters"))}
    sections: dict[str, dict[str, Any]] = {}
    for key, value in tree.items():
        if isinstance(value, dict):
            sections |= _parameter_sections(value, f"{node}/{key.strip('/')}")
    return sections


def _flattened(tree: dict[str, Any]) -> dict[str, Any]:
    """Return nested mappings as one, with dotted names as ROS has them. An empty one is a value."""
    flat: dict[str, Any] = {}
    for key, value in tree.items():
        if isinstance(value, dict) and value:
            flat |= {f"{key}.{name}": item for name, item in _flattened(value).items()}
        else:
            flat[key] = value
    return flat


def _is_under_vehicle(name: str) -> bool:
    return name == "vehicle" or name.startswith("vehicle.")


def _vehicle_parameters(parameters: dict[str, Any]) -> dict[str, Any]:
    """Return the parameters under `vehicle`, without that prefix."""
    return {
        name.removeprefix("vehicle."): value
        for name, value in _flattened(parameters).items()
        if _is_under_vehicle(name) and (name, value) != ("vehicle", {})
    }
