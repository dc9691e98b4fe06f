"""Reads a fleet's scenario file, and the single tasks and vehicles that a live fleet is given."""

import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import fields
from pathlib import Path
from typing import Any

import numpy as np

from basp_planner.errors import BaspError, RequestError, quoted
from basp_planner.formats.documents import parse
from basp_planner.formats.fields import (
    Converter,
    converted,
    each,
    flag,
    integer,
    mapping,
    number,
    one_of,
    sequence,
    strict,
    text,
)
from basp_planner.formats.files import read_text
from basp_planner.formats.load import load_roadmap
from basp_planner.formats.native import Schema, check_version, place_of, read_actions
from basp_planner.formats.reading import ReadOptions
from basp_planner.formats.vehicle_file import vehicle_arguments
from basp_planner.model.findings import Findings
from basp_planner.model.roadmap import Roadmap
from basp_planner.model.scenario import Scenario, Task, TaskStop, VehicleConfig, penalty_warnings
from basp_planner.model.vehicle import Vehicle

NAME = "basp-fleet"
VERSION = 1

_ROOT: Schema = {
    "format": one_of([NAME]),
    "version": integer,
    "roadmap": text,
    "roadmap_options": mapping,
    "vehicle_types": mapping,
    "vehicles": sequence,
    "parking": each(text),
    "tasks": sequence,
}
_VEHICLE: Schema = {
    **dict.fromkeys(("id", "type", "start", "goal"), text),
    **dict.fromkeys(("heading", "goal_heading"), number),
    "vda5050": mapping,
}
_VDA5050: Schema = {
    **dict.fromkeys(("manufacturer", "serial_number", "map_id"), text),
    "version": lambda value: str(value) if isinstance(value, float) else text(value),
    "start_deviation": number,
    **dict.fromkeys(("instant_actions_key", "action_type_key", "deviation_key"), text),
    **dict.fromkeys(("split_edges", "send_orientation_type", "send_stitch_actions"), flag),
    **dict.fromkeys(("send_free_theta", "send_horizon"), flag),
}
_TASK: Schema = {"id": text, "at": number, "stops": sequence, "vehicle": text, "type": text}
_STOP: Schema = {"to": text, "wait": number}
_BY_TYPE: dict[type, Converter] = {bool: flag, int: integer, str: text}
_OPTIONS = {option.name: _BY_TYPE[option.metadata["type"]] for option in fields(ReadOptions)}


def load_scenario(path: str | os.PathLike[str]) -> Scenario:
    """Return the scenario in a file, with its roadmap. Raises RequestError, or RoadmapError for that."""
    findings = Findings()
    try:
        document = parse(read_text(Path(path), findings))
    except BaspError as error:
        raise RequestError(f"{path}: {error}") from None
    return scenario_of(document, path, findings)


def scenario_of(document: Any, path: str | os.PathLike[str], findings: Findings) -> Scenario:
    """Return the scenario in a parsed file. `findings` has the warnings of reading that."""
    try:
        root = _root(document)
        options = strict(root.get("roadmap_options", {}), "roadmap_options", _OPTIONS)
    except BaspError as error:
        raise RequestError(f"{path}: {error}") from None
    roadmap = load_roadmap(roadmap_path(path, root["roadmap"]), **options)
    try:
        return _scenario(root, roadmap, [*findings.lines(), *roadmap.warnings])
    except BaspError as error:
        code = error.code if isinstance(error, RequestError) else None
        raise RequestError(f"{path}: {error}", code) from None


def roadmap_path(scenario: str | os.PathLike[str], name: str) -> Path:
    """Return the file that a scenario names as its roadmap, also with Windows' separators."""
    given = Path(scenario).parent / name
    return given if os.path.lexists(given) else Path(scenario).parent / name.replace("\\", "/")


def is_scenario(document: dict[str, Any]) -> bool:
    """Whether a parsed file is meant as a scenario, even if it has mistakes."""
    return str(document.get("format")).strip().lower() == NAME or "vehicle_types" in document


def _root(document: Any) -> dict[str, Any]:
    if not isinstance(document, dict) or not (is_scenario(document) or "vehicles" in document):
        raise RequestError(
            f"not a scenario, which starts with 'format: {NAME}' and names its roadmap"
        )
    check_version(document, VERSION)
    return strict(document, "the scenario", _ROOT, ("format", "version", "roadmap"))


def _scenario(root: dict[str, Any], roadmap: Roadmap, warnings: list[str]) -> Scenario:
    types = {
        name: _type(name, item, warnings) for name, item in root.get("vehicle_types", {}).items()
    }
    vehicles = [
        _vehicle(item, place_of("vehicle", item, index), types)
        for index, item in enumerate(root.get("vehicles", []))
    ]
    tasks = [
        _task(item, place_of("task", item, index), _STOP)
        for index, item in enumerate(root.get("tasks", []))
    ]
    warnings += penalty_warnings(roadmap)
    return Scenario(roadmap, types, vehicles, root.get("parking", ()), tasks, warnings)


def _type(name: str, item: Any, warnings: list[str]) -> Vehicle:
    where = f"vehicle type {quoted(name)}"
    values = vehicle_arguments({} if item is None else item, where)
    if values.get("radius") and values.keys() & {"length", "width"}:
        warnings.append(
            f"{where} is a disc of its radius, and its length and width are ignored; "
            "the turning radius is min_turning_radius"
        )
    try:
        return Vehicle(**values)
    except RequestError as error:
        raise RequestError(f"{where}: {str(error).removeprefix('vehicle.')}") from None


def _vehicle(item: Any, where: str, types: Mapping[str, Vehicle]) -> VehicleConfig:
    required = ("id", "start") if len(types) == 1 else ("id", "start", "type")
    values = strict(item, where, _VEHICLE, required)
    values.setdefault("type", next(iter(types), ""))
    if "vda5050" in values:
        values["vda5050"] = strict(values["vda5050"], f"vda5050 of {where}", _VDA5050)
    return VehicleConfig(**values)


def _task(item: Any, where: str, stop_schema: Schema) -> Task:
    values = strict(item, where, _TASK, ("id", "stops"))
    values["stops"] = tuple(
        _stop(stop, f"stop {index + 1} of {where}", stop_schema)
        for index, stop in enumerate(values["stops"])
    )
    return Task(**values)


def _stop(item: Any, where: str, schema: Schema) -> TaskStop:
    if not isinstance(item, dict):
        return TaskStop(converted(item, text, where))
    values = strict(item, where, schema, ("to",))
    if "actions" in values:
        values["actions"] = read_actions(values["actions"], where)
    return TaskStop(**values)


def read_live_task(given: Any) -> Task:
    """Return a task that is written as in a scenario, with `actions` too. Raises RequestError."""
    with _as_request_error():
        item = _as_parsed(given)
        return _task(item, _name_of("task", item), _LIVE_STOP)


def read_live_vehicle(given: Any, types: Mapping[str, Vehicle]) -> VehicleConfig:
    """Return a vehicle that is written as in a scenario. Raises RequestError."""
    with _as_request_error():
        item = _as_parsed(given)
        return _vehicle(item, _name_of("vehicle", item), types)


@contextmanager
def _as_request_error() -> Iterator[None]:
    try:
        yield
    except BaspError as error:
        raise RequestError(str(error)) from None
    except (TypeError, ValueError, RecursionError) as error:
        raise RequestError(f"it must be plain data that JSON can hold: {error}") from None


def _as_parsed(value: Any) -> Any:
    """Return a Python value as a parser would give it: with dicts and lists, and no NumPy types."""
    if isinstance(value, Mapping):
        return {text(key): _as_parsed(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_as_parsed(item) for item in value]
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    return value


def _name_of(kind: str, item: Any) -> str:
    has_id = isinstance(item, dict) and "id" in item
    return f"{kind} {quoted(item['id'])}" if has_id else f"the {kind}"


def _any_number(value: Any) -> float:
    """Return a number. One that is not finite passes, as a live fleet has an error code for it."""
    return value if isinstance(value, float) else number(value)


_LIVE_STOP: Schema = _STOP | {"wait": _any_number, "actions": sequence}
