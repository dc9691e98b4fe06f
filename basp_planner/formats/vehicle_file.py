"""Read a vehicle's limits from a plain YAML or JSON file, or from a ROS parameter file."""

import os
from dataclasses import fields
from pathlib import Path
from typing import Any

from basp_planner.errors import BaspError, RequestError
from basp_planner.formats.documents import parse
from basp_planner.formats.fields import converted, flag, mapping, number, strict
from basp_planner.formats.files import read_text
from basp_planner.model.findings import Findings
from basp_planner.model.vehicle import Vehicle

VEHICLE_SCHEMA = {f.name: flag if isinstance(f.default, bool) else number for f in fields(Vehicle)}
# Other nodes in a parameter file may have a `width` or a `radius` of their own.
_LIMITS = VEHICLE_SCHEMA.keys() - {"length", "width", "body_offset", "radius", "clearance"}


def load_vehicle(path: str | os.PathLike[str]) -> Vehicle:
    """Return the vehicle in a file, or raise RequestError."""
    try:
        document = converted(parse(read_text(Path(path), Findings())), mapping, "the file")
        return Vehicle(**strict(_limits(document), "the vehicle", VEHICLE_SCHEMA))
    except RecursionError:
        raise RequestError(f"{path}: nested too deeply") from None
    except BaspError as error:
        raise RequestError(f"{path}: {error}") from None


def _limits(document: dict[str, Any]) -> Any:
    sections = _parameter_sections(document, "")
    if not sections:
        return {k: v for k, v in document.items() if not _is_vehicle(k)} | _vehicle_of(document)
    for parameters in sections.values():
        refuse_stray_limits(list(parameters))
    found = {node: limits for node, values in sections.items() if (limits := _vehicle_of(values))}
    named = [node for node in found if not node.endswith("*")]
    planners = [node for node in named if node.endswith("/basp_planner")] or named
    if any(found[node] != found[planners[0]] for node in planners):
        raise RequestError(f"it describes several vehicles, for {', '.join(planners)}")
    if not found:
        raise RequestError("it is a ROS parameter file with no 'vehicle' parameters")
    merged: dict[str, Any] = {}
    for node, limits in found.items():  # as in ROS, a later section overrides an earlier one
        if node not in named or node in planners:
            merged |= limits
    return merged


def refuse_stray_limits(parameters: list[str]) -> None:
    """Raise RequestError if a vehicle limit stands outside `vehicle`, where ROS would ignore it."""
    for name in parameters:
        if name.rpartition(".")[2] in _LIMITS and not name.startswith("vehicle."):
            raise RequestError(f"{name!r} would be ignored; it belongs under 'vehicle'")


def _parameter_sections(level: dict[str, Any], node: str) -> dict[str, dict[str, Any]]:
    if "ros__parameters" in level:
        return {node: _flattened(converted(level["ros__parameters"], mapping, "ros__parameters"))}
    sections: dict[str, dict[str, Any]] = {}
    for key, value in level.items():
        if isinstance(value, dict):
            sections |= _parameter_sections(value, f"{node}/{key.strip('/')}")
    return sections


def _flattened(level: dict[str, Any]) -> dict[str, Any]:
    flat: dict[str, Any] = {}
    for key, value in level.items():
        if isinstance(value, dict):
            flat |= {f"{key}.{name}": item for name, item in _flattened(value).items()}
        else:
            flat[key] = value
    return flat


def _is_vehicle(key: str) -> bool:
    return key.partition(".")[0] == "vehicle"


def _vehicle_of(parameters: dict[str, Any]) -> dict[str, Any]:
    flat = _flattened(parameters)
    return {key.removeprefix("vehicle."): value for key, value in flat.items() if _is_vehicle(key)}
