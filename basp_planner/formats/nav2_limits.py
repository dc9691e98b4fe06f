"""Read the speed limits of a Nav2 route graph's edges, for `nav2`.

An edge can have an `abs_speed_limit` in m/s, and a `speed_limit` relative to the top speed. Files
differ in the unit of the second, so all edges are read first, and the unit is guessed from them all.
"""

import json
import math
from dataclasses import replace
from typing import Any, NamedTuple

from basp_planner.errors import RoadmapError
from basp_planner.formats.fields import Fields, converted, mapping, number, one_of
from basp_planner.formats.reading import RoadmapDraft
from basp_planner.model.findings import Findings

_KEYS = ("abs_speed_limit", "speed_limit")
# By unit, the speed_limit that means top speed. One in m/s is not relative.
_FULL_SCALE = {"percent": 100.0, "fraction": 1.0, "mps": None}
_MISPLACED = "speed limits are honoured, though Nav2 reads them only from an object 'metadata'"


class Nav2SpeedLimits(NamedTuple):
    """The two speed limits of an edge. As in Nav2, zero means that there is none."""

    absolute: float  # [m/s]
    relative: float  # in the file's unit


def metadata_of(properties: Fields) -> Fields:
    """Return a feature's metadata, which GIS tools may have saved as JSON text."""
    return Fields(properties.get("metadata", _object, {}), properties.where)


def _object(value: Any) -> dict[str, Any]:
    try:
        return mapping(json.loads(value) if isinstance(value, str) else value)
    except (json.JSONDecodeError, RecursionError):
        raise ValueError('is text that is not JSON; write it as {"speed_limit": 50}') from None


def speed_limits(properties: Fields, name: str, findings: Findings) -> Nav2SpeedLimits:
    """Return the lowest of the limits in an edge's metadata, and in columns beside it."""
    metadata = metadata_of(properties)
    if (relative := metadata.get("speed_limit", number, 0)) < 0:
        raise RoadmapError(f"edge {name!r} has speed_limit {relative:g}, which is negative")
    found: dict[str, list[float]] = {key: [] for key in _KEYS}
    for fields in (metadata, properties):
        for key in filter(fields.has, fields.values):
            # A GIS may flatten the object into columns, and change their case.
            plain = key.strip().lower().removeprefix("metadata_").removeprefix("metadata.")
            if plain not in _KEYS:
                if "speed" in plain:
                    findings.add(
                        f"edges have speeds other than {' and '.join(_KEYS)}, which are not read",
                        key,
                    )
            elif (limit := fields.need(key, number)) > 0:
                found[plain].append(limit)
                is_json_text = isinstance(properties.values.get("metadata"), str)
                if fields is properties or is_json_text:
                    findings.add(_MISPLACED, name)
    return Nav2SpeedLimits(
        absolute=min(found["abs_speed_limit"], default=0.0),
        relative=min(found["speed_limit"], default=0.0),
    )


def apply_speed_limits(
    draft: RoadmapDraft, limits: list[Nav2SpeedLimits], unit: str | None
) -> None:
    """Give each of the draft's edges its limits. With no `unit`, the values suggest one."""
    guessed_fractions = unit is None and all(limit.relative <= 1 for limit in limits)
    if not unit:
        unit = "fraction" if guessed_fractions else "percent"
    scale = _FULL_SCALE[converted(unit, one_of(_FULL_SCALE), "speed_limit_unit")]
    for index, (edge, (absolute, relative)) in enumerate(zip(draft.edges, limits, strict=True)):
        if absolute:
            edge = replace(edge, max_speed=absolute)
        if relative and scale:
            edge = replace(edge, max_speed_fraction=min(relative / scale, 1.0))
        elif relative:
            edge = replace(edge, max_speed=min(relative, absolute or math.inf))
        if relative and guessed_fractions:
            draft.findings.add(
                "no speed_limit exceeds 1, so they are read as fractions of top speed; "
                "speed_limit_unit can say otherwise",
                edge.id,
            )
        draft.edges[index] = edge
