"""The kernel that finds one vehicle's quickest way through the gaps that the others leave.

It is safe-interval path planning (SIPP), for a vehicle with bounded acceleration. A state is a
vertex at rest in a safe interval, where the earliest arrival wins. Between two rests the vehicle
drives a run with its quickest profile. A run is extended move by move, and each of its labels
carries the window of departures that keep it clear so far.

- A *label* is a partial plan. On a moving one, `earliest` and `latest` bound the departure of its
  run. On a resting one, they bound the time at which the vehicle may leave.
- A *draft* is a label that is written but not counted, so the next overwrites it unless it is kept.
- A *step* is one point of a run's speed profile (`search/profile.py`), and w is speed squared.
- A *stage* is one goal of the tour: a task's stop, or the place to stay. To *halt* is to brake to rest.
- The *released* moves are those that the vehicle has been given already. Every plan starts with them.
- `lead` [s] is how long before its braking point a vehicle reserves a move.

`records` describes every field. `labels` queues and compares the labels, `departures` finds the
windows, and `readout` turns the last label into a plan. `router` prepares the query.
"""

import math
from typing import Any

from basp_planner.fleet.schedule.geometry.records import TrackArrays
from basp_planner.fleet.schedule.routing.departures import (
    TOO_LATE,
    add_occupancy,
    braking_point,
    just_after,
    list_occupancies,
    next_window,
    reserves_braking_distance,
    safe_until,
)
from basp_planner.fleet.schedule.routing.labels import (
    dequeue,
    draft_child,
    enqueue,
    has_room,
    keep_draft,
    settle,
)
from basp_planner.fleet.schedule.routing.readout import write_plan
from basp_planner.fleet.schedule.routing.records import (
    MOVING,
    RELEASED,
    RESTING,
    TourQuery,
    TourWorkspace,
)
from basp_planner.fleet.schedule.traffic.records import ReservationTable
from basp_planner.fleet.schedule.traffic.reservations import TIME_TOLERANCE
from basp_planner.graph.tables import STOP
from basp_planner.jit import inline, kernel, routine
from basp_planner.search.profile import W_TOLERANCE, ArcTraversal, arrive, extend, halt

_ROOT = 0  # the first label
_REST_STEP = 0  # the step from which every run from rest begins
_PRESENT_STEP = 1  # the step from which the run of a vehicle that is moving now begins
_W_SLACK = 1e-6  # lets a vehicle that is exactly on its braking curve survive rounding
# Whether `enqueue` queues a label itself, or the halt that would end its run.
_AS_IT_IS = False
_HALTING = True
# Whether `list_occupancies` lists a label's last move in any case.
_WITH_LAST_MOVE = True
_ONLY_IF_DELAYED = False


@kernel
def search(
    tracks: TrackArrays, table: ReservationTable, query: TourQuery, workspace: TourWorkspace
) -> int:
    """Write a plan into the last rows of `workspace.items`, and return its length, or 0 if none is found."""
    counts = workspace.counts[0]
    _write_root(query, workspace)
    if len(query.released_moves):
        _start_in_motion(tracks, query, workspace)
    else:
        _start_at_rest(tracks, table, query, workspace)

    last_label = -1
    while last_label < 0 and counts["queued"] and has_room(query, workspace):
        number, is_halt = dequeue(workspace)
        if is_halt:
            _come_to_rest(tracks, table, query, workspace, number)
        elif settle(query, workspace, number):
            if _ends_tour(query, workspace.labels[number]):
                last_label = number
            else:
                _serve_stop(query, workspace, number)
                _expand(tracks, table, query, workspace, number)

    # Clear the marks for the next search.
    for number in range(counts["labels"]):
        workspace.settled[workspace.labels[number]["vertex"]] = -1
    return write_plan(tracks, query, workspace, last_label) if last_label >= 0 else 0


@inline
def _write_root(query: TourQuery, workspace: TourWorkspace) -> None:
    """Empty the workspace, but for a first label that has no window yet."""
    counts = workspace.counts[0]
    counts["labels"] = _ROOT + 1
    counts["steps"] = _PRESENT_STEP + 1
    counts["queued"] = counts["occupancies"] = 0
    halt(workspace.steps, _REST_STEP, -1, 0.0, 0.0, 0.0)
    root = workspace.labels[_ROOT]
    root["parent"] = root["move"] = -1
    root["vertex"] = query.settings[0]["vertex"]
    root["kind"] = RESTING
    root["step"] = _REST_STEP
    root["route_index"] = root["stage"] = 0
    root["serves_stop"] = False


@inline
def _start_at_rest(
    tracks: TrackArrays, table: ReservationTable, query: TourQuery, workspace: TourWorkspace
) -> None:
    """Queue the rest at the end of the release, if the vehicle can stay there until it may leave."""
    settings = query.settings[0]
    root = workspace.labels[_ROOT]
    add_occupancy(workspace, tracks.vertices[settings["vertex"]]["zone"], 0.0, 0.0)
    free_from, free_until = next_window(table, settings, workspace, settings["ready_at"])
    root["earliest"] = max(free_from, settings["not_before"])
    root["latest"] = free_until
    is_free = free_from <= min(settings["ready_at"], settings["vacate_by"]) + TIME_TOLERANCE
    if is_free and root["earliest"] <= root["latest"]:
        enqueue(query, workspace, _ROOT, _AS_IT_IS)


@inline
def _start_in_motion(tracks: TrackArrays, query: TourQuery, workspace: TourWorkspace) -> None:
    """Drive the released moves from the vehicle's present state, and queue the last of them."""
    settings = query.settings[0]
    halt(workspace.steps, _PRESENT_STEP, -1, max(settings["w"] - _W_SLACK, 0.0), settings["w"], 0.0)
    root = workspace.labels[_ROOT]
    root["step"] = _PRESENT_STEP
    root["earliest"] = root["latest"] = settings["now"]
    number = _ROOT
    along = settings["along"]
    for move in query.released_moves:
        step = _extend_profile(tracks, workspace, workspace.labels[number], move, along)
        if step < 0:
            return
        number = draft_child(workspace, number, RELEASED, move, tracks.arcs[move]["head"])
        workspace.labels[number]["step"] = step
        workspace.labels[number]["reserved_from"] = 0.0
        keep_draft(workspace)
        along = 0.0
    enqueue(query, workspace, number, _AS_IT_IS)


@inline
def _extend_profile(
    tracks: TrackArrays, workspace: TourWorkspace, label: Any, move: int, along: float
) -> int:
    """Drive a move from `along` [m] after a label. Returns the last step, or -1 if it cannot be."""
    traversal = ArcTraversal(move, along, math.inf, math.inf, False)
    return extend(tracks, workspace.steps, label["step"], workspace.counts[0]["steps"], traversal)


@inline
def _rests_on_goal(query: TourQuery, label: Any) -> bool:
    if label["kind"] == RESTING:
        stage = query.stages[label["stage"]]
        for index in range(stage["first_goal"], stage["first_goal"] + stage["goal_count"]):
            if query.goals[index] == label["vertex"]:
                return True
    return False


@inline
def _ends_tour(query: TourQuery, label: Any) -> bool:
    """Whether a label rests on the last stage's goal, and may stay there for ever."""
    is_last_stage = label["stage"] + 1 == len(query.stages)
    return is_last_stage and label["latest"] == math.inf and _rests_on_goal(query, label)


@inline
def _serve_stop(query: TourQuery, workspace: TourWorkspace, number: int) -> None:
    """If a label rests on its next stop, and has time for the wait there, queue that wait's end."""
    label = workspace.labels[number]
    if label["stage"] + 1 == len(query.stages) or not _rests_on_goal(query, label):
        return
    served_at = label["earliest"] + query.stages[label["stage"]]["wait"]
    if served_at <= label["latest"]:
        child = draft_child(workspace, number, RESTING, -1, label["vertex"])
        served = workspace.labels[child]
        served["stage"] += 1
        served["earliest"] = served_at
        served["serves_stop"] = True
        if enqueue(query, workspace, child, _AS_IT_IS):
            keep_draft(workspace)


@inline
def _expand(
    tracks: TrackArrays,
    table: ReservationTable,
    query: TourQuery,
    workspace: TourWorkspace,
    number: int,
) -> None:
    """Queue what can follow a label: each move from its vertex, and a halt there."""
    settings = query.settings[0]
    label = workspace.labels[number]
    is_moving = label["kind"] != RESTING
    reserved_from = _next_reservation_time(tracks, settings, workspace, label)
    may_halt = not settings["follows_route"]
    move_number = _first_move(tracks, query, label)
    while move_number >= 0:
        move = tracks.arcs[move_number]
        is_avoided = settings["avoids_reversing"] and move["is_optional_reverse"]
        needs_rest = move["kind"] >= STOP  # a turn on the spot, or a wait
        if needs_rest and is_moving:
            may_halt = True
        elif not (move["barred"] or is_avoided):
            _take_move(tracks, table, query, workspace, number, move_number, reserved_from)
        move_number = -1 if settings["follows_route"] else move["next_out"]
    can_brake = workspace.steps[label["step"]]["w_low"] <= W_TOLERANCE
    if is_moving and may_halt and can_brake:
        enqueue(query, workspace, number, _HALTING)


@inline
def _first_move(tracks: TrackArrays, query: TourQuery, label: Any) -> int:
    """Return the route's next move, or with no route the first from a label's vertex; or else -1."""
    if not query.settings[0]["follows_route"]:
        return tracks.vertices[label["vertex"]]["first_out"]
    return query.route[label["route_index"]] if label["route_index"] < len(query.route) else -1


@inline
def _next_reservation_time(
    tracks: TrackArrays, settings: Any, workspace: TourWorkspace, label: Any
) -> float:
    """Return from when [s], counted from the run's start, the move after a label is reserved."""
    if label["kind"] == RESTING or not reserves_braking_distance(settings):
        return -settings["lead"]
    if tracks.vertices[label["vertex"]]["no_stop"] and label["kind"] != RELEASED:
        return label["reserved_from"]  # no release ends here, so both moves are released together
    return braking_point(workspace.steps, label["step"]) - settings["lead"]


@routine
def _take_move(
    tracks: TrackArrays,
    table: ReservationTable,
    query: TourQuery,
    workspace: TourWorkspace,
    parent_number: int,
    move: int,
    reserved_from: float,
) -> None:
    """Queue a label for each window of departures with which a move can follow a label."""
    settings = query.settings[0]
    parent = workspace.labels[parent_number]
    if workspace.counts[0]["steps"] + settings["most_pieces"] + 1 >= len(workspace.steps):
        return
    step = _extend_profile(tracks, workspace, parent, move, 0.0)
    if step < 0:
        return
    number = _draft_move(tracks, query, workspace, parent_number, move, step, reserved_from)
    w = workspace.steps[step]["w"]
    if list_occupancies(tracks, settings, workspace, number, w, _WITH_LAST_MOVE) == TOO_LATE:
        return

    ends_at_rest = tracks.arcs[move]["kind"] >= STOP
    earliest, latest = next_window(table, settings, workspace, parent["earliest"])
    while earliest <= parent["latest"] and earliest < math.inf and has_room(query, workspace):
        number = _draft_move(tracks, query, workspace, parent_number, move, step, reserved_from)
        workspace.labels[number]["earliest"] = earliest
        workspace.labels[number]["latest"] = min(latest, parent["latest"])
        if not enqueue(query, workspace, number, ends_at_rest):
            return
        keep_draft(workspace)
        if latest >= parent["latest"]:
            return
        earliest, latest = next_window(table, settings, workspace, just_after(latest))


@inline
def _draft_move(
    tracks: TrackArrays,
    query: TourQuery,
    workspace: TourWorkspace,
    parent: int,
    move: int,
    step: int,
    reserved_from: float,
) -> int:
    number = draft_child(workspace, parent, MOVING, move, tracks.arcs[move]["head"])
    label = workspace.labels[number]
    label["step"] = step
    label["reserved_from"] = reserved_from
    if query.settings[0]["follows_route"]:
        label["route_index"] += 1
    return number


@routine
def _come_to_rest(
    tracks: TrackArrays,
    table: ReservationTable,
    query: TourQuery,
    workspace: TourWorkspace,
    number: int,
) -> None:
    """Queue the earliest rest after a moving label, in each safe interval that it can reach."""
    settings = query.settings[0]
    label = workspace.labels[number]
    # Braking delays the last moves, so their windows are worked out again.
    before_braking = list_occupancies(tracks, settings, workspace, number, 0.0, _ONLY_IF_DELAYED)
    if before_braking == TOO_LATE:
        return
    run_time = arrive(workspace.steps, label["step"], 0.0)
    zone = tracks.vertices[label["vertex"]]["zone"]
    add_occupancy(workspace, zone, run_time - max(settings["lead"], 0.0), run_time)

    last_unbraked_label = workspace.labels[before_braking]
    latest = min(last_unbraked_label["latest"], label["latest"])
    departure, _ = next_window(table, settings, workspace, last_unbraked_label["earliest"])
    while departure <= latest and departure < math.inf and has_room(query, workspace):
        child = draft_child(workspace, number, RESTING, -1, label["vertex"])
        rest = workspace.labels[child]
        rest["step"] = _REST_STEP
        rest["departure"] = departure
        rest["earliest"] = departure + run_time
        rest["latest"] = safe_until(table, settings, zone, rest["earliest"])
        if not enqueue(query, workspace, child, _AS_IT_IS):
            return
        keep_draft(workspace)
        after_interval = just_after(max(rest["latest"] - run_time, departure))
        departure, _ = next_window(table, settings, workspace, after_interval)
