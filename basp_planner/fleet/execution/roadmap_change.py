"""Prepares a new roadmap for a running fleet, and checks that the fleet can go over to it.

These functions run on the roadmap thread. They read only immutable things, and the planner that
they make is theirs until they return it.
"""

import hashlib
import json
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

from basp_planner.errors import RoadmapError
from basp_planner.fleet.dispatch.live_planner import LivePlanner
from basp_planner.fleet.tasks.estimates import TaskTimes
from basp_planner.formats.native_writer import document_of
from basp_planner.model.pose import Pose
from basp_planner.model.roadmap import Roadmap
from basp_planner.model.scenario import Scenario, Task, VehicleConfig, nodes_named


class Commitments(NamedTuple):
    """What a fleet cannot take back, and a new roadmap must therefore allow."""

    vehicles: tuple[VehicleConfig, ...]
    release_ends: Mapping[str, Pose]  # where each vehicle that has an area will come to rest, by id
    tasks: tuple[Task, ...]  # what is left of the open tasks


class RoadmapInUse(NamedTuple):
    """The parts of a planner that any thread may read."""

    scenario: Scenario
    task_times: TaskTimes


def fingerprint(roadmap: Roadmap) -> str:
    """Return a name that equal roadmaps share, even if one has 2 where the other has 2.0."""
    written = json.dumps(document_of(roadmap), sort_keys=True)
    normalised = json.dumps(json.loads(written, parse_int=float))
    return hashlib.sha256(normalised.encode()).hexdigest()


def config_on_roadmap(config: VehicleConfig, roadmap: Roadmap) -> VehicleConfig:
    """Return a vehicle's description with no place that a roadmap lacks.

    A live vehicle is planned from wherever it reports itself, so any node will do as its start.
    """
    start = config.start
    if len(nodes_named(roadmap, start)) != 1:
        start = next(iter(roadmap.nodes))
    if start == config.start and config.goal is None:
        return config
    return replace(config, start=start, goal=None, goal_heading=None)


def scenario_on_roadmap(
    scenario: Scenario, vehicles: Sequence[VehicleConfig], roadmap: Roadmap
) -> Scenario:
    """Return a scenario's types and parking places, with these vehicles, on a roadmap.

    Raises BaspError if the roadmap has another frame, or lacks a parking place.
    """
    frame = scenario.roadmap.frame_id
    if roadmap.frame_id != frame:
        raise RoadmapError(
            f"it is in frame {roadmap.frame_id!r}, and the vehicles are in {frame!r}"
        )
    configs = tuple(config_on_roadmap(config, roadmap) for config in vehicles)
    moved = Scenario(roadmap, scenario.types, configs, scenario.parking)
    if not scenario.parking:
        for config in vehicles:
            moved.nodes_of(config.start, "a parking place")
    return moved


def prepare_change(
    read: Callable[[], Roadmap],
    make_planner: Callable[[Scenario], LivePlanner],
    old: RoadmapInUse,
    commitments: Commitments,
) -> LivePlanner | None:
    """Return a checked planner for the roadmap that `read` returns, or None if that is the old one."""
    roadmap = read()
    if fingerprint(roadmap) == fingerprint(old.scenario.roadmap):
        return None
    planner = make_planner(scenario_on_roadmap(old.scenario, commitments.vehicles, roadmap))
    return check_change(planner, old, commitments)


def check_change(new: LivePlanner, old: RoadmapInUse, commitments: Commitments) -> LivePlanner:
    """Return `new`. Raises BaspError if its roadmap would strand a vehicle or an open task.

    What is stranded on the old roadmap already does not count.
    """
    # A vehicle may have joined since the planner was made, and need a parking place.
    scenario_on_roadmap(old.scenario, commitments.vehicles, new.scenario.roadmap)
    for config in commitments.vehicles:
        if pose := commitments.release_ends.get(config.id):
            why = new.task_times.why_stranded(config.type, pose)
            if why and not old.task_times.why_stranded(config.type, pose):
                where = f"({pose.x:.2f}, {pose.y:.2f})"
                raise RoadmapError(f"it would strand {config.id!r} at {where}: {why}")

    vehicle_ids = {config.id for config in commitments.vehicles}
    for task in commitments.tasks:
        if not all(nodes_named(old.scenario.roadmap, stop.to) for stop in task.stops):
            continue
        for stop in task.stops:
            new.scenario.nodes_of(stop.to, f"a stop of the open task {task.id!r}")
        if task.vehicle is None or task.vehicle in vehicle_ids:
            new.task_times.check(task, commitments.vehicles)
    return new
