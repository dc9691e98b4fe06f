"""The main loop of A* over paths: the paper's adaptive-k search.

The time over an arc depends on the arcs before it, so the search runs over *labels*, which are paths
from a start, and not over vertices. Only a label's last few arcs affect what follows. They are its
*state*, and k is the number of configurations (vertices) in it.

Each turn of the loop takes the best entry of the open list (`frontier.py`). If that is an arc, it is
driven, which makes a label (`labels.py`). If it is a label that cannot be pruned (`pruning.py`), it
is settled, and the arcs that leave it are queued by their bounds (`heuristic.py`).

A kernel cannot read the clock. So the search runs in *slices* of counted effort, between which
`solver.py` checks its deadline. All that it needs to go on is in the workspace.
"""

import math
from typing import NamedTuple

import numpy as np

from basp_planner.arrays import Array
from basp_planner.graph.tables import Network
from basp_planner.jit import inline, kernel
from basp_planner.search.approach import clear_approaches
from basp_planner.search.frontier import NO_ENTRY, FrontierEntry, can_improve, enqueue, take_next
from basp_planner.search.heuristic import prepare_bounds
from basp_planner.search.heuristic_tables import HeuristicTables
from basp_planner.search.labels import drive_entry, expand_label, goal_bit, has_room
from basp_planner.search.pruning import is_dominated, repeats_state, state_depth
from basp_planner.search.query import SearchQuery
from basp_planner.search.workspace import BUCKET_COUNT, STEP_EFFORT, SearchWorkspace

# Why a slice ended.
DONE = 0  # the best route is proved, or that there is none
PAUSED = 1  # its effort is spent
FULL = 2  # the workspace has no room left
K_TOO_SMALL = 3  # a state needs more configurations than `fixed_k`

ADAPTIVE_K = 0  # as `fixed_k`: each state has its own k
LEAST_K = 2  # a state has at least one arc, and so two configurations
RESUME = math.nan  # as `cost_to_beat`: go on with the last search

# What became of a label whose turn came, unless that is K_TOO_SMALL.
_SETTLED = 4
_REPEATED = 5

_STEPS_OF_A_SHORT_SEARCH = 100_000


class SliceResult(NamedTuple):
    """Why a slice of the search ended, and the best route so far."""

    status: int  # DONE, PAUSED, FULL or K_TOO_SMALL
    cost: float  # [s] of the route; with none, the cost that was to be beaten
    k: int  # the most configurations in any state
    expansions: int  # since the search began
    start: int  # the numbers of the route's ends in the query; -1 with no route
    goal: int
    arc_count: int  # the route's arcs are this many at the front of the workspace's `path`
    duration: float  # [s] infinity with no route
    length: float  # [m]
    penalty: float  # [s]


@kernel
def search_slice(
    network: Network,
    tables: HeuristicTables,
    query: SearchQuery,
    work: SearchWorkspace,
    fixed_k: int,
    cost_to_beat: float,
    step_budget: int,
    step_limit: int,
) -> SliceResult:
    """Search for about as long as it takes to make `step_budget` steps of a speed profile.

    A proof of dominance that is under way then goes on, but only up to `step_limit`.

    With a `fixed_k` other than ADAPTIVE_K, this is the paper's Algorithm 6.2. A `cost_to_beat` [s]
    other than RESUME begins a new search, for routes that cost less than that.
    """
    progress = work.progress[0]
    is_adaptive = fixed_k == ADAPTIVE_K
    if not math.isnan(cost_to_beat):
        _reset(query, work, cost_to_beat)
        if is_adaptive:
            prepare_bounds(network, tables, query, work)
    progress["effort"] = 0
    progress["effort_limit"] = step_limit * STEP_EFFORT
    can_catch_up = not tables.extremes[0]["has_min_speed"] and query.goal_w == 0
    status = DONE
    held = NO_ENTRY
    while True:
        if not has_room(tables, query, work, 1):
            status = FULL
            break
        if progress["starts_left"]:  # every start is driven before anything is expanded
            progress["starts_left"] -= 1
            enqueue(work, held)
            held = FrontierEntry(-math.inf, -1, progress["starts_left"])
        elif progress["effort"] >= step_budget * STEP_EFFORT:
            status = PAUSED
            break
        else:
            held = take_next(work, held)
            if held.key == math.inf:
                break
        progress["effort"] += STEP_EFFORT

        is_new_label = held.arc >= 0
        if is_new_label:
            first_new_step = progress["step_count"]
            held = drive_entry(network, tables, query, work, held)
            for index in range(first_new_step, progress["step_count"]):
                progress["effort"] += STEP_EFFORT + work.steps[index]["runs_walked"]
        # New labels are tested too: most that are dominated are so at once, and need not be queued.
        if (
            is_adaptive
            and held.label >= 0
            and is_dominated(network, work, tables.slope_bands, held.label, can_catch_up)
        ):
            held = NO_ENTRY
        if is_new_label or held.label < 0:
            continue

        verdict = _settle(work, held.label, fixed_k)
        if verdict == K_TOO_SMALL:
            status = K_TOO_SMALL
            break
        held = expand_label(network, tables, query, work, held) if verdict == _SETTLED else NO_ENTRY
    enqueue(work, held)
    if not can_improve(work) and not progress["starts_left"]:
        status = DONE
    return _result(query, work, status)


@kernel
def search_each(
    network: Network,
    tables: HeuristicTables,
    query: SearchQuery,
    work: SearchWorkspace,
    first_goal: Array,
    times: Array,
) -> int:
    """Write to `times` the duration [s] of the best route to each group of the query's goals.

    Group i is the goals from `first_goal[i]` up to `first_goal[i + 1]`. Each gets one short slice,
    and NaN if that does not finish its search. Returns the number of expansions.
    """
    # Typed as Python's are: literals would compile a second copy of the search.
    fixed_k = int(np.int64(ADAPTIVE_K))
    budget = int(np.int64(_STEPS_OF_A_SHORT_SEARCH))
    expansions = 0
    for group in range(len(times)):
        goals = query.goals[first_goal[group] : first_goal[group + 1]]
        times[group] = math.nan
        if len(tables.landmarks) and len(goals) > len(work.targets):
            continue
        to_group = SearchQuery(query.starts, goals, *query[2:])  # kernels have no `_replace`
        result = search_slice(network, tables, to_group, work, fixed_k, math.inf, budget, budget)
        if result.status == DONE:
            times[group] = result.duration
        expansions += result.expansions
    return expansions


@inline
def _reset(query: SearchQuery, work: SearchWorkspace, cost_to_beat: float) -> None:
    """Clear what the last search wrote, and set the workspace up for this query."""
    progress = work.progress[0]
    for index in range(progress["label_count"]):
        work.settled[work.labels[index]["vertex"]] = -1
        work.buckets[work.labels[index]["state_hash"] % BUCKET_COUNT] = -1
    progress["label_count"] = progress["step_count"] = progress["heap_size"] = 0
    progress["expansions"] = 0
    progress["k"] = LEAST_K
    progress["best_cost"] = cost_to_beat
    progress["best_label"] = -1
    progress["has_penalties"] = len(query.penalties) > 0
    progress["starts_left"] = len(query.starts)
    progress["time_per_speed"] = 0.0
    progress["goal_bits"] = 0
    for goal in query.goals:
        progress["goal_bits"] |= goal_bit(goal["vertex"])
    clear_approaches(work)


@inline
def _settle(work: SearchWorkspace, index: int, fixed_k: int) -> int:
    """Add label `index` to those settled at its vertex. Return _SETTLED, _REPEATED or K_TOO_SMALL."""
    progress = work.progress[0]
    label = work.labels[index]
    rival = work.settled[label["vertex"]]
    is_fixed = fixed_k != ADAPTIVE_K
    # The first label at a vertex has no rival, and so no need of a state.
    if is_fixed or rival >= 0:
        depth = state_depth(work, index)
        if repeats_state(work, index, fixed_k - 1 if is_fixed else depth):
            return _REPEATED
        if is_fixed and depth >= fixed_k:
            return K_TOO_SMALL
        progress["k"] = max(progress["k"], depth + 1)
    progress["expansions"] += 1
    label["next_at_vertex"] = rival
    label["count_at_vertex"] = work.labels[rival]["count_at_vertex"] + 1 if rival >= 0 else 1
    work.settled[label["vertex"]] = index
    return _SETTLED


@inline
def _result(query: SearchQuery, work: SearchWorkspace, status: int) -> SliceResult:
    """Return the result of a slice, and write the best route's arcs to the workspace's `path`."""
    progress = work.progress[0]
    cost, expansions = progress["best_cost"], progress["expansions"]
    if progress["best_label"] < 0:
        return SliceResult(status, cost, progress["k"], expansions, -1, -1, 0, math.inf, 0.0, 0.0)
    goal = progress["best_goal"]
    count = _append_arc(work.path, 0, query.goals[goal]["arc"])
    label = work.labels[progress["best_label"]]
    while label["parent"] >= 0:
        count = _append_arc(work.path, count, label["arc"])
        progress["k"] = max(progress["k"], state_depth(work, label["parent"]) + 1)
        label = work.labels[label["parent"]]
    start = -1 - label["arc"]
    count = _append_arc(work.path, count, query.starts[start]["arc"])
    for low in range(count // 2):  # the arcs were written from the goal backwards
        high = count - 1 - low
        work.path[low], work.path[high] = work.path[high], work.path[low]
    totals = progress["best_duration"], progress["best_length"], progress["best_penalty"]
    return SliceResult(status, cost, progress["k"], expansions, start, goal, count, *totals)


@inline
def _append_arc(path: Array, count: int, arc: int) -> int:
    """Write `arc` after the first `count` of `path`, unless it is -1. Return the new count."""
    if arc < 0:
        return count
    path[count] = arc
    return count + 1
