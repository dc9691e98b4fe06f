"""Work out when a run occupies each zone, and so when it can begin. This is part of `search`.

A run drives its quickest profile, so its departure time is all that is left to choose. Its
*occupancies* are its zones, with times that count from that departure. A *window* is a span of
departures for which none of them meets a reservation.
"""

import math
from typing import Any

from basp_planner.arrays import Array
from basp_planner.fleet.schedule.geometry.records import TrackArrays
from basp_planner.fleet.schedule.routing.records import MOVING, RELEASED, TourWorkspace
from basp_planner.fleet.schedule.traffic.records import ReservationTable
from basp_planner.fleet.schedule.traffic.reservations import TIME_TOLERANCE, entries_of
from basp_planner.graph.bounds import peak_w, piece_time
from basp_planner.jit import inline, routine
from basp_planner.search.profile import arrive

TOO_LATE = -1
_CLEARLY_LATER = 10 * TIME_TOLERANCE  # [s]
_ROUNDING = 1e-15  # of a time: a few units in its last place


@inline
def just_after(time: float) -> float:
    """Return the next time [s] that counts as later, even for one so large that it rounds coarsely."""
    return time + max(_CLEARLY_LATER, _ROUNDING * time)


@inline
def reserves_braking_distance(settings: Any) -> bool:
    """Whether the `lead` is any other than BODY_ONLY."""
    return settings["lead"] >= 0


@inline
def time_between(steps: Array, first: int, last: int, w_end: float) -> tuple[float, float]:
    """Return the time [s] from the end of step `first` to the end of `last`, and the w at its start.

    The vehicle ends with `w_end`.
    """
    time = 0.0
    w = w_end
    while last != first:
        step = steps[last]
        if not step["moves"]:  # a turn, which is a run by itself
            return step["time"], 0.0
        w_in = min(w + step["down"] * step["length"], steps[step["parent"]]["w"], step["cap"])
        time += piece_time(w_in, w, step["length"], step["cap"], step["up"], step["down"])
        w = w_in
        last = step["parent"]
    return time, w


@routine
def braking_point(steps: Array, last: int) -> float:
    """Return the time [s] at which a run must begin to brake, to stop at the end of a step."""
    time = arrive(steps, last, 0.0)
    w = 0.0
    step = steps[last]
    while step["parent"] >= 0 and w < step["w"]:
        before = steps[step["parent"]]
        w_if_braking = w + step["down"] * step["length"]
        w_in = min(w_if_braking, before["w"], step["cap"])
        w_top = peak_w(w_in, w, step["length"], step["cap"], step["up"], step["down"])
        time -= 2 * (math.sqrt(w_top) - math.sqrt(w)) / step["down"]
        if w_in < w_if_braking:  # braking begins within this step
            break
        w = w_in
        step = before
    return time


@inline
def add_occupancy(workspace: TourWorkspace, zone: int, begin: float, end: float) -> None:
    """Add to the list of what the run occupies."""
    counts = workspace.counts[0]
    occupancy = workspace.occupancies[counts["occupancies"]]
    occupancy["zone"] = zone
    occupancy["begin"] = begin
    occupancy["end"] = end
    counts["occupancies"] += 1


@routine
def list_occupancies(
    tracks: TrackArrays,
    settings: Any,
    workspace: TourWorkspace,
    number: int,
    w: float,
    is_new: bool,
) -> int:
    """List the occupancies of the last moves up to a label, as far back as ending with `w` delays them.

    The last move is listed in any case if it `is_new`. Returns the label before those moves, whose
    window still holds; or TOO_LATE if the vehicle would not clear its released moves in time.
    """
    steps = workspace.steps
    label = workspace.labels[number]
    workspace.counts[0]["occupancies"] = 0
    end = arrive(steps, label["step"], w)
    while label["kind"] == MOVING and (is_new or w < steps[label["step"]]["w"]):
        parent = workspace.labels[label["parent"]]
        duration, w = time_between(steps, parent["step"], label["step"], w)
        begin = label["reserved_from"] if reserves_braking_distance(settings) else end - duration
        add_occupancy(workspace, tracks.arcs[label["move"]]["zone"], begin, end)
        end -= duration
        number = label["parent"]
        label = parent
        is_new = False
    is_late = settings["now"] + end > settings["vacate_by"] + TIME_TOLERANCE
    return TOO_LATE if label["kind"] == RELEASED and is_late else number


@routine
def next_window(
    table: ReservationTable, settings: Any, workspace: TourWorkspace, earliest: float
) -> tuple[float, float]:
    """Return the first window from `earliest` [s] on for the listed occupancies. It may be infinite.

    It goes round the list, and puts the departure off behind each reservation that is in the way,
    until one whole round has found none.
    """
    if settings["ignores_traffic"]:
        return earliest, math.inf
    count = workspace.counts[0]["occupancies"]
    latest = math.inf
    index = clear_in_a_row = 0
    while clear_in_a_row < count and earliest < math.inf:
        occupancy = workspace.occupancies[index]
        for entry in entries_of(table, occupancy["zone"]):
            reservation = table.entries[entry]
            begin = max(earliest + occupancy["begin"], settings["now"])
            if reservation["end"] <= begin + TIME_TOLERANCE:
                continue
            if reservation["start"] >= earliest + occupancy["end"] - TIME_TOLERANCE:
                latest = min(latest, reservation["start"] - occupancy["end"])
                break
            departure_behind = reservation["end"] - occupancy["begin"]
            if departure_behind > earliest:  # or else the overlap is a huge time's rounding error
                earliest = departure_behind
                latest = math.inf
                clear_in_a_row = 0
        clear_in_a_row += 1
        index = index + 1 if index + 1 < count else 0
    return earliest, max(latest, earliest)


@inline
def safe_until(table: ReservationTable, settings: Any, zone: int, time: float) -> float:
    """Return the end [s] of a zone's safe interval that holds `time` [s]."""
    if settings["ignores_traffic"]:
        return math.inf
    for entry in entries_of(table, zone):
        reservation = table.entries[entry]
        is_over = reservation["end"] <= settings["now"] + TIME_TOLERANCE
        if reservation["start"] >= time - TIME_TOLERANCE and not is_over:
            return max(reservation["start"], time)
    return math.inf
