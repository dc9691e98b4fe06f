"""The last metres of every way into a query's goals, with the time that braking takes on them.

Probes grow backwards from the goals for as long as the goal slows the vehicle. Every route ends
along a leaf of that tree, unless it is already on one of its inner probes.
"""

import math
from typing import Any

from basp_planner.arrays import Array
from basp_planner.graph.bounds import piece_time
from basp_planner.graph.tables import STOP, Network
from basp_planner.jit import inline, routine
from basp_planner.search.distances import add_source
from basp_planner.search.profile import arc_cap, start_cap
from basp_planner.search.pruning import lag
from basp_planner.search.records import HeuristicTables, SearchQuery, SearchWorkspace

_SUDDEN = 1e12  # as a bound on dw/ds: probes know nothing of speeding up


@inline
def grow_approaches(
    network: Network, guide: HeuristicTables, query: SearchQuery, work: SearchWorkspace
) -> None:
    """Grow the probes, and pass each leaf to the hierarchy and to the tally's `stop_loss`."""
    tally, probes = work.tally[0], work.probes
    tally["stop_loss"] = math.inf
    for goal in query.goals:
        probe = probes[tally["probes"]]
        _brake_into(network, query, goal, probe)
        _add_target(work, probe)
        for stage in range(goal["stage"], len(query.via)):  # its spur passes the last of them
            _add_source(guide, work, probe, stage)
        if tally["probes"] + 1 < len(probes) // 2:
            tally["probes"] += 1
        else:
            _end_with(guide, query, work, probe)
    index = 0
    while index < tally["probes"]:
        probe = probes[index]
        first, last = network.first_incoming[probe["vertex"] : probe["vertex"] + 2]
        if _is_leaf(guide, probe) or tally["probes"] + last - first > len(probes):
            _end_with(guide, query, work, probe)
        else:
            _mark_inner(work, index)
            for arc in network.incoming[first:last]:
                if arc_cap(query.caps, arc):
                    _grow(network, guide, query, probe, arc, probes[tally["probes"]])
                    tally["probes"] += 1
        index += 1


@inline
def clear_approaches(work: SearchWorkspace) -> None:
    """Forget the last query's probes."""
    tally = work.tally[0]
    for probe in work.probes[: tally["probes"]]:
        work.inner[probe["vertex"]] = -1
    tally["probes"] = tally["targets"] = 0
    tally["stop_loss"] = 0.0


@inline
def _is_leaf(guide: HeuristicTables, probe: Any) -> bool:
    """Whether the goal no longer slows the vehicle before a probe's vertex."""
    details = guide.charges.vertex_details
    if len(details):
        return probe["is_done"] or probe["w"] >= details[probe["vertex"]]["w"]
    return probe["is_done"] or probe["w"] >= guide.extremes[0]["top_speed"] ** 2


@inline
def _mark_inner(work: SearchWorkspace, index: int) -> None:
    probe = work.probes[index]
    rival = work.inner[probe["vertex"]]
    if rival < 0 or probe["time"] < work.probes[rival]["time"]:
        work.inner[probe["vertex"]] = index


@inline
def _end_with(guide: HeuristicTables, query: SearchQuery, work: SearchWorkspace, leaf: Any) -> None:
    tally = work.tally[0]
    tally["stop_loss"] = min(tally["stop_loss"], max(leaf["loss"] - 1e-9, 0.0))
    _add_source(guide, work, leaf, len(query.via))


@routine
def _add_source(guide: HeuristicTables, work: SearchWorkspace, probe: Any, stage: int) -> None:
    """Give the hierarchy a probe's time, less what the arcs before it may have charged in vain."""
    if len(guide.hierarchy.rank):
        detail = guide.charges.vertex_details[probe["vertex"]]
        time = probe["time"] + probe["behind"] - detail["ahead"]
        if probe["w"] > detail["w"]:  # a spur or a goal speed asks less braking than the graph
            time -= lag(guide.weakness, math.sqrt(detail["w"]), math.sqrt(probe["w"]), True)
        add_source(guide.hierarchy, work.distances, stage, probe["vertex"], time)


@inline
def _add_target(work: SearchWorkspace, probe: Any) -> None:
    """Note for the landmarks that a goal lies beyond a vertex."""
    tally, time = work.tally[0], probe["time"] - probe["loss"]
    for target in work.targets[: tally["targets"]]:
        if target["vertex"] == probe["vertex"]:
            target["time"] = min(target["time"], time)
            return
    if tally["targets"] < len(work.targets):
        target = work.targets[tally["targets"]]
        target["vertex"], target["time"] = probe["vertex"], time
        tally["targets"] += 1


@inline
def _brake_into(network: Network, query: SearchQuery, goal: Any, probe: Any) -> None:
    """Make `probe` the path from a goal's vertex to the goal itself."""
    probe["vertex"], probe["w"], probe["time"] = goal["vertex"], query.goal_w, goal["wait"]
    probe["loss"], probe["behind"], probe["is_done"] = 0.0, 0.0, False
    for arc in range(goal["spur"] + goal["spur_count"] - 1, goal["spur"] - 1, -1):
        _brake_back(query.spurs, arc, _cap(query, query.spur_caps, arc), math.inf, probe)
    if goal["arc"] >= 0:
        cap = _cap(query, query.caps, goal["arc"])
        _brake_back(network, goal["arc"], cap, goal["offset"], probe)


@inline
def _grow(
    network: Network, guide: HeuristicTables, query: SearchQuery, later: Any, arc: int, probe: Any
) -> None:
    """Make `probe` the path that drives `arc`, and then the `later` one."""
    row = network.arcs[arc]
    probe["vertex"], probe["w"] = row["tail"], later["w"]
    probe["time"], probe["loss"], probe["behind"] = later["time"], later["loss"], 0.0
    probe["is_done"] = _brake_back(network, arc, _cap(query, query.caps, arc), math.inf, probe)
    if len(guide.charges.arc_details):
        detail = guide.charges.arc_details[arc]
        probe["time"] = max(probe["time"], later["time"] + detail["enveloped"])
        probe["behind"], probe["is_done"] = detail["behind"], probe["w"] >= detail["w"]


@inline
def _cap(query: SearchQuery, caps: Array, arc: int) -> float:
    """Return a bound on w that holds over an arc, if it is open."""
    return math.inf if query.brakes_late else start_cap(caps, arc)


@routine
def _brake_back(source: Any, arc: int, cap: float, end: float, probe: Any) -> bool:
    """Lengthen `probe` backwards by the first `end` metres of an arc of a Network or Chain.

    Returns whether it has reached the speed bound there.
    """
    row, w, beyond, w_max = source.arcs[arc], probe["w"], 0.0, math.inf
    if end < math.inf:
        beyond = -end
        for index in range(row["first"], row["first"] + row["count"]):
            beyond += source.pieces[index]["length"]
    for index in range(row["first"] + row["count"] - 1, row["first"] - 1, -1):
        piece = source.pieces[index]
        length, beyond = piece["length"] - max(beyond, 0.0), beyond - piece["length"]
        if length > 0:
            w_max = min(piece["w_max"], cap)
            w_out = min(w, w_max)
            w = min(w_out + piece["down"] * length, w_max)
            time = piece_time(w, w_out, length, w_max, _SUDDEN, piece["down"])
            probe["time"] += time
            probe["loss"] += time - length / math.sqrt(w_max)
    probe["w"] = 0.0 if row["kind"] >= STOP or row["wait"] > 0 else w
    probe["time"] += row["wait"]
    return probe["w"] >= w_max
