"""Turn the last label of `search` into the items of a plan.

Only a run's last label knows when the run began, and where it brakes. So the plan is written
backwards, from the last label along its parents.
"""

import math
from typing import Any

from basp_planner.fleet.schedule.geometry.records import TrackArrays
from basp_planner.fleet.schedule.routing.departures import reserves_braking_distance, time_between
from basp_planner.fleet.schedule.routing.records import RESTING, TourQuery, TourWorkspace
from basp_planner.graph.tables import STOP
from basp_planner.jit import inline, routine


@routine
def write_plan(tracks: TrackArrays, query: TourQuery, workspace: TourWorkspace, last: int) -> int:
    """Write the items up to a label into the end of `workspace.items`, and return their number.

    They begin with the released moves, or else with a rest from the time when the vehicle is ready.
    """
    settings = query.settings[0]
    count = 0
    time = math.inf  # at which the item that was written last begins
    w = 0.0  # at that time
    departure = 0.0  # of the run that is being written
    is_before_rest = False
    number = last
    while number >= 0:
        label = workspace.labels[number]
        number = label["parent"]
        if number < 0 and len(query.released_moves):
            break  # the first label only holds the present state of a moving vehicle
        count += 1
        item = workspace.items[len(workspace.items) - count]
        _describe(tracks, item, label, is_before_rest)
        item["leave"] = time

        if label["kind"] != RESTING:
            parent_step = workspace.labels[number]["step"]
            duration, w = time_between(workspace.steps, parent_step, label["step"], w)
            time -= duration
        elif label["serves_stop"]:
            arrival = workspace.labels[number]
            item["stop_number"] = query.stages[arrival["stage"]]["stop_number"]
            item["dwell"] = query.stages[arrival["stage"]]["wait"]
            time = arrival["earliest"]
        else:
            time = label["earliest"] if number >= 0 else settings["ready_at"]
            w = 0.0
            departure = label["departure"]
        item["enter"] = time
        item["reserved_from"] = max(_due_time(settings, label, time, departure), settings["now"])
        is_before_rest = label["kind"] == RESTING
    return count


@inline
def _describe(tracks: TrackArrays, item: Any, label: Any, is_before_rest: bool) -> None:
    """Fill in all of a label's item but its times and its stop."""
    vertex = tracks.vertices[label["vertex"]]
    item["move"] = label["move"]
    item["vertex"] = label["vertex"]
    item["stop_number"] = -1
    item["done"] = -1.0
    item["w_end"] = 0.0
    if label["kind"] == RESTING:
        item["zone"] = vertex["zone"]
        item["is_stationary"] = item["may_stop"] = True
        item["dwell"] = 0.0
    else:
        move = tracks.arcs[label["move"]]
        item["zone"] = move["zone"]
        item["is_stationary"] = move["kind"] >= STOP
        item["may_stop"] = is_before_rest or not vertex["no_stop"]
        item["dwell"] = move["wait"]


@inline
def _due_time(settings: Any, label: Any, enter: float, departure: float) -> float:
    """Return when [s] a label's item must be released, which begins at `enter` [s]."""
    if not reserves_braking_distance(settings):
        return enter
    if label["kind"] == RESTING:
        return enter - settings["lead"]
    return departure + label["reserved_from"]
