"""Make, queue and settle the labels of `search`.

A label is written into the first free row, and takes that row only once it has been queued. Of two
resting labels in one safe interval, the earlier always serves as well as the later. That is not so
for moving labels, which cannot wait. One of those gives way only to a label that is about as fast
at the same time, or if its vertex has too many.
"""

import math
from typing import Any

import numpy as np

from basp_planner.fleet.schedule.routing.departures import just_after
from basp_planner.fleet.schedule.routing.records import RESTING, TourQuery, TourWorkspace
from basp_planner.fleet.schedule.traffic.reservations import TIME_TOLERANCE
from basp_planner.jit import inline, routine
from basp_planner.search.heap import pop, push
from basp_planner.search.profile import arrive

_MOST_MOVING_LABELS = 24  # on one vertex, in one stage
_ABOUT_AS_FAST = 0.85  # of another label's w
_TIE_BREAK = 1e-3  # the weight of the heuristic among labels that would arrive too soon anyway


@inline
def draft_child(workspace: TourWorkspace, parent: int, kind: int, move: int, vertex: int) -> int:
    """Write a label that follows another into the first free row, and return its number."""
    number = workspace.counts[0]["labels"]
    workspace.labels[number] = workspace.labels[parent]
    label = workspace.labels[number]
    label["parent"] = parent
    label["kind"] = kind
    label["serves_stop"] = False
    label["move"] = move
    label["vertex"] = vertex
    return number


@inline
def keep_draft(workspace: TourWorkspace) -> None:
    """Let the label in the first free row take that, and the steps of its profile theirs."""
    counts = workspace.counts[0]
    counts["steps"] = max(counts["steps"], workspace.labels[counts["labels"]]["step"] + 1)
    counts["labels"] += 1


@inline
def has_room(query: TourQuery, workspace: TourWorkspace) -> bool:
    """Whether the search may make another label."""
    return workspace.counts[0]["labels"] < query.settings[0]["max_labels"]


@routine
def enqueue(query: TourQuery, workspace: TourWorkspace, number: int, is_halt: bool) -> bool:
    """Queue a label, or if `is_halt` the halt that would end its run, unless that is too late."""
    label = workspace.labels[number]
    stage = query.stages[label["stage"]]
    step = workspace.steps[label["step"]]
    run_time = arrive(workspace.steps, label["step"], 0.0) if is_halt else step["time"]
    time = label["earliest"] + run_time
    time_to_go = _time_to_go(query, stage, label["vertex"], 0.0 if is_halt else step["w"])
    if not time + time_to_go < stage["deadline"]:
        return False
    arrival = time + query.settings[0]["heuristic_weight"] * time_to_go
    key = max(arrival, stage["useful_from"] + _TIE_BREAK * time_to_go) + stage["key_offset"]
    counts = workspace.counts[0]
    entry = 2 * number + (1 if is_halt else 0)
    counts["queued"] = push(workspace.heap, counts["queued"], key, entry)
    return True


@inline
def dequeue(workspace: TourWorkspace) -> tuple[int, bool]:
    """Take the first entry from the queue, and return the `number` and `is_halt` that it was given."""
    counts = workspace.counts[0]
    entry = workspace.heap[0]["item"]
    counts["queued"] = pop(workspace.heap, counts["queued"])
    return entry >> 1, entry & 1 == 1


@inline
def _time_to_go(query: TourQuery, stage: Any, vertex: int, w: float) -> float:
    """Estimate the time [s] to a stage's goal: that from rest, less what being at `w` saves."""
    if vertex >= stage["estimate_count"]:
        return 0.0
    settings = query.settings[0]
    estimate = query.estimates[stage["first_estimate"] + vertex]
    speed = math.sqrt(w)
    saved = speed * (1 - speed / (2 * settings["top_speed"])) / settings["acceleration"]
    # Interpreted, NumPy 2 would go on in the table's 32 bits.
    return max(np.float64(estimate["rest"]) - saved, np.float64(estimate["moving"]))


@inline
def settle(query: TourQuery, workspace: TourWorkspace, number: int) -> bool:
    """Record a label on its vertex, unless others there serve as well. Returns whether it did."""
    label = workspace.labels[number]
    follows_route = query.settings[0]["follows_route"]
    rival_count = 0
    other_number = workspace.settled[label["vertex"]]
    while other_number >= 0:
        other = workspace.labels[other_number]
        other_number = other["next_at_vertex"]
        if _are_rivals(label, other):
            rival_count += 1
            if _dominates(workspace, other, label, 1.0 if follows_route else _ABOUT_AS_FAST):
                _enqueue_remainder(query, workspace, number, other)
                return False
    if rival_count >= _MOST_MOVING_LABELS and label["kind"] != RESTING and not follows_route:
        return False
    label["next_at_vertex"] = workspace.settled[label["vertex"]]
    workspace.settled[label["vertex"]] = number
    return True


@inline
def _are_rivals(label: Any, other: Any) -> bool:
    """Whether two labels on one vertex are equally far in the tour, and both rest or both move."""
    return (
        other["stage"] == label["stage"]
        and other["route_index"] == label["route_index"]
        and (other["kind"] == RESTING) == (label["kind"] == RESTING)
    )


@inline
def _dominates(workspace: TourWorkspace, other: Any, label: Any, share_of_w: float) -> bool:
    """Whether `other` can be here at a label's earliest time, as fast, and can stop as soon."""
    step = workspace.steps[label["step"]]
    other_step = workspace.steps[other["step"]]
    other_departure = label["earliest"] + step["time"] - other_step["time"]
    return (
        other["earliest"] - TIME_TOLERANCE <= other_departure <= other["latest"]
        and other_step["w"] >= step["w"] * share_of_w
        and other_step["w_low"] <= step["w_low"]
    )


@inline
def _enqueue_remainder(query: TourQuery, workspace: TourWorkspace, number: int, other: Any) -> None:
    """Queue a moving label again, with the part of its window that lies after what `other` serves."""
    label = workspace.labels[number]
    other_latest_arrival = other["latest"] + workspace.steps[other["step"]]["time"]
    earliest = just_after(other_latest_arrival - workspace.steps[label["step"]]["time"])
    if label["kind"] != RESTING and label["earliest"] < earliest < label["latest"]:
        label["earliest"] = earliest
        enqueue(query, workspace, number, False)
