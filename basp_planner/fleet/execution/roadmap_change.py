"""Check a new roadmap against a running fleet."""

import hashlib
import json
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from basp_planner.errors import RoadmapError
from basp_planner.fleet.dispatch.live_planner import LivePlanner
from basp_planner.fleet.plant_model import PlantModel
from basp_planner.fleet.schedule.geometry.pose_matching import why_stranded
from basp_planner.fleet.tasks.record import TaskRecord
from basp_planner.formats import native
from basp_planner.formats.native_writer import document_of
from basp_planner.formats.reading import Draft, ReadOptions
from basp_planner.model.pose import Pose
from basp_planner.model.roadmap import Roadmap
from basp_planner.model.scenario import Scenario


def fingerprint(roadmap: Roadmap) -> str:
    """Return a name that equal roadmaps share."""
    written = json.dumps(document_of(roadmap), sort_keys=True)
    return hashlib.sha256(json.dumps(json.loads(written, parse_int=float)).encode()).hexdigest()


def roadmap_in(document: dict[str, Any]) -> Roadmap:
    """Return the roadmap that `document_of` wrote. Raises RoadmapError."""
    draft = Draft()
    native.read(document, draft, ReadOptions())
    return draft.finish()


def on_roadmap(scenario: Scenario, roadmap: Roadmap) -> Scenario:
    """Return a scenario's fleet on another roadmap, which needs only its parking places. Raises BaspError."""
    if roadmap.frame_id != (frame := scenario.roadmap.frame_id):
        raise RoadmapError(
            f"it is in frame {roadmap.frame_id!r}, and the vehicles are in {frame!r}"
        )
    parking, anywhere = (
        scenario.parking or [m.start for m in scenario.vehicles],
        next(iter(roadmap.nodes)),
    )
    members = [replace(m, start=anywhere, goal=None, goal_heading=None) for m in scenario.vehicles]
    return Scenario(roadmap, scenario.types, members, parking)


def check_change(
    old: PlantModel, new: LivePlanner, ends: Sequence[Pose | None], entries: Sequence[TaskRecord]
) -> None:
    """Raise BaspError if the new roadmap would strand a vehicle that stops at its end, or an open task."""
    for vehicle, pose in enumerate(ends):
        if (
            pose
            and (why := why_stranded(new.plant, vehicle, pose))
            and not why_stranded(old, vehicle, pose)
        ):
            where = f"({pose.x:.2f}, {pose.y:.2f})"
            raise RoadmapError(f"it would strand {old.ids[vehicle]!r} at {where}: {why}")
    for left in (entry.left for entry in entries):
        if all(
            call.to in old.scenario.roadmap.nodes or call.to in old.scenario.roadmap.stations
            for call in left.stops
        ):
            for call in left.stops:
                new.plant.scenario.nodes_of(call.to, f"a stop of the open task {left.id!r}")
            if left.vehicle in (None, *old.ids):
                new.legs.check(left)
