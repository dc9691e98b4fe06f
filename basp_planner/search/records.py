"""The search's inputs and working memory."""

import math
from typing import NamedTuple

import numpy as np

from basp_planner.arrays import Array, group_offsets, record
from basp_planner.graph.tables import NO_CHAIN, Chain, Network
from basp_planner.jit import shared
from basp_planner.search.arc_costs import ArcCostTables
from basp_planner.search.distances import Distances, new_distances
from basp_planner.search.heap import ENTRY
from basp_planner.search.hierarchy import Hierarchy
from basp_planner.search.profile import STEP

# A path: its last arc and step, and the label that it extends.
LABEL = record(
    parent="i4",  # -1 for a start
    arc="i4",  # -1 - i for start i
    step="i4",
    vertex="i4",
    stage="i4",  # how many `via` nodes it has passed
    depth="i4",  # how many of its last arcs make up its state
    state="i4",  # a hash of those
    next_in_bucket="i4",
    next_at_vertex="i4",
    crowd="i4",  # how many labels are settled at its vertex, if it is the first there
)

# The extremes of a graph's bounds, and the most that one expansion can write.
EXTREMES = record(
    top_speed="f8",
    most_up="f8",
    has_min_speed="?",
    step_room="i8",
    label_room="i8",
    ports="i8",  # how many of the first vertices lie at nodes and corners
)

# Below `speed` [m/s], the weakest 1 / up and 1 / down of any piece are higher by this much. Tight
# bends allow little acceleration, but only at their own low speeds. The fastest comes first.
WEAKNESS = record(speed="f8", up="f8", down="f8")

TALLY = record(
    labels="i8",
    steps="i8",
    queued="i8",
    starts="i8",  # that are yet to be queued
    expansions="i8",
    effort="i8",  # spent in this slice, in runs of a profile walked, or the like
    most_effort="i8",  # at which a proof of dominance is given up
    k="i8",
    targets="i8",
    goal_bits="i8",  # bit v % 64 is set for each goal's vertex v
    best="f8",  # [s] the quickest finished route, or a bound given from outside
    best_length="f8",
    best_label="i8",
    best_goal="i8",
    stop_loss="f8",  # [s] that braking into any goal loses, along any leaf of the probes
    probes="i8",
    gain_time="f8",  # [s] that gaining 1 m/s takes at least
)

# A path from `vertex` to a goal.
PROBE = record(
    vertex="i4",
    is_done="?",  # the goal has no effect before it
    w="f8",  # the most that it can be entered with
    time="f8",  # [s] at least
    loss="f8",  # [s] of that time that are lost by braking
    behind="f8",  # [s] that its first arc is charged for the way before it
)

# A vertex from which goals are reached, and the least time [s] that this takes.
TARGET = record(vertex="i8", time="f8")
MOST_TARGETS = 24  # each costs a landmark bound a label; past this, one sweep is cheaper

TIME_TOLERANCE = 1e-9  # [s] times this close are a tie
STEP_EFFORT = 16  # of making one step, or of taking one entry from the queue
BUCKETS = 2**16
_PROBES = 2048

NO_VIA, NO_CAPS = np.empty(0, np.int32), np.empty(0)


class SearchQuery(NamedTuple):
    """One search."""

    starts: Array  # END records
    goals: Array
    via: Array = NO_VIA  # node numbers
    caps: Array = NO_CAPS  # a bound on w for each arc, or empty
    spurs: Chain = NO_CHAIN  # the arcs of the ends' spurs
    spur_caps: Array = NO_CAPS
    start_w_low: float = 0.0  # the start may have any w from this up to `start_w`
    start_w: float = 0.0
    goal_w: float = 0.0
    brakes_late: bool = False  # a start too fast for the caps brakes to them as hard as it may


@shared
def stage_after(via: Array, stage: int, node: int) -> int:
    """Return how many of `via` a route has passed once it reaches `node`, with `stage` before it."""
    while stage < len(via) and via[stage] == node:
        stage += 1
    return stage


class NodeArrivals(NamedTuple):
    """The heads of the arcs that finish an edge at each node, which begin at `first`."""

    first: Array
    heads: Array


class HeuristicTables(NamedTuple):
    """What bounds the time to go: the `hierarchy`, and `exact` or else `marks`. Each may be empty."""

    exact: Array  # [s] by stage and vertex
    hierarchy: Hierarchy
    marks: Array
    charges: ArcCostTables
    finishing: NodeArrivals
    extremes: Array
    weakness: Array


class SearchWorkspace(NamedTuple):
    """Arrays that one search at a time uses. Each search clears only what the last one wrote."""

    tally: Array
    labels: Array
    steps: Array
    heap: Array
    buckets: Array  # the newest settled label with each state hash, or -1
    settled: Array  # the newest settled label at each vertex, or -1
    probes: Array
    inner: Array  # the quickest probe that has grown on from each vertex, or -1
    targets: Array
    path: Array  # the arcs of the best route
    distances: Distances


def extremes_of(network: Network, port_count: int) -> Array:
    """Return the one EXTREMES record of a network."""
    pieces, arcs = network.pieces, network.arcs
    degree = np.diff(network.first_arc).max(initial=0)
    longest = arcs["count"].max(initial=0) + 2
    top = pieces["w_max"].max(initial=1e-12)
    row = (
        math.sqrt(top),
        pieces["up"].max(initial=1e-12),
        pieces["w_min"].any(),
        2 * longest + 2,
        degree + 1,
        port_count,
    )
    return np.array([row], EXTREMES)


def weakness_of(pieces: Array) -> Array:
    """Return the WEAKNESS records of these pieces."""
    w_max = pieces["w_max"]
    band = (np.log(w_max.max(initial=1e-12) / np.maximum(w_max, 1e-12)) / 0.4).astype(np.int16)
    bands = np.zeros(band.max(initial=0) + 1, WEAKNESS)
    for name, values in (
        ("speed", np.sqrt(w_max)),
        ("up", 1 / pieces["up"]),
        ("down", 1 / pieces["down"]),
    ):
        most = np.zeros(len(bands))
        np.maximum.at(most, band, values)
        bands[name] = most if name == "speed" else np.diff(np.maximum.accumulate(most), prepend=0)
    return bands[(bands["up"] > 0) | (bands["down"] > 0)]


def finishing_of(network: Network, node_count: int) -> NodeArrivals:
    """Return the vertices at which each node counts as passed."""
    arcs = np.flatnonzero(network.arcs["node"] >= 0)
    nodes, heads = network.arcs["node"][arcs], network.arcs["head"][arcs]
    first = group_offsets(nodes, node_count).astype(np.int32)
    return NodeArrivals(first, heads[np.argsort(nodes, kind="stable")])


def new_work(network: Network, guide: HeuristicTables, memory: int) -> SearchWorkspace:
    """Return arrays of about `memory` bytes. The system provides a page only once it is used."""
    extremes = guide.extremes
    labels = memory // 2 // (LABEL.itemsize + ENTRY.itemsize + 4) + 4 * extremes["label_room"][0]
    steps = memory // 2 // STEP.itemsize + 4 * extremes["step_room"][0]
    labels, steps = min(labels, 2**31 - 1), min(steps, 2**31 - 1)
    return SearchWorkspace(
        tally=np.zeros(1, TALLY),
        labels=np.empty(labels, LABEL),
        steps=np.empty(steps, STEP),
        heap=np.empty(labels, ENTRY),
        buckets=np.full(BUCKETS, -1, np.int32),
        settled=np.full(len(network.first_arc) - 1, -1, np.int32),
        probes=np.empty(_PROBES, PROBE),
        inner=np.full(len(network.first_arc) - 1, -1, np.int16),
        targets=np.empty(MOST_TARGETS, TARGET),
        path=np.empty(labels + 2, np.int32),
        distances=new_distances(guide.hierarchy, 1),
    )
