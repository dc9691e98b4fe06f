"""The search's inputs and working memory."""

import math
from typing import NamedTuple

import numpy as np

from basp_planner.arrays import Array, record
from basp_planner.graph.tables import NO_CHAIN, Chain, Network
from basp_planner.search.heap import ENTRY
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
    horizon="f8",  # [s] twice the longest braking distance: a turn must not hide what that loses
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
    expansions="i8",
    k="i8",
    targets="i8",
    best="f8",  # [s] the quickest finished route, or a bound given from outside
    best_label="i8",
    best_goal="i8",
    stop_loss="f8",  # [s] that braking into any goal loses, within the last `horizon` seconds
    horizon="f8",
    gain_time="f8",  # [s] that gaining 1 m/s takes at least
)

# A path grown backwards from a goal. It `stops` if no stop need come just before it.
PROBE = record(vertex="i8", w="f8", loss="f8", time="f8", stops="?")

# A vertex from which goals are reached, and the least time [s] that this takes.
TARGET = record(vertex="i8", time="f8")
MOST_TARGETS = 24  # each costs a landmark bound a label; past this, one sweep is cheaper

TIME_TOLERANCE = 1e-9  # [s] times this close are a tie
BUCKETS = 2**16
_PROBES = 512

NO_VIA, NO_CAPS = np.empty(0, np.int32), np.empty(0)


class Query(NamedTuple):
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


class Guide(NamedTuple):
    """What bounds the time to go: `exact`, by stage and vertex, or else the landmarks."""

    marks: Array
    exact: Array
    extremes: Array
    weakness: Array
    launch: Array  # [s] that setting off from rest at each port must lose


class Work(NamedTuple):
    """Arrays that one search at a time uses. Each search clears only what the last one wrote."""

    tally: Array
    labels: Array
    steps: Array
    heap: Array
    buckets: Array  # the newest settled label with each state hash, or -1
    settled: Array  # the newest settled label at each vertex, or -1
    probes: Array
    targets: Array
    path: Array  # the arcs of the best route


def extremes_of(network: Network, port_count: int) -> Array:
    """Return the one EXTREMES record of a network."""
    pieces, arcs = network.pieces, network.arcs
    degree = np.diff(network.first_arc).max(initial=0)
    longest = arcs["count"].max(initial=0) + 2
    top = pieces["w_max"].max(initial=1e-12)
    row = (
        math.sqrt(top),
        2 * math.sqrt(top) / pieces["down"][pieces["w_max"] >= top].min(initial=math.inf),
        pieces["up"].max(initial=1e-12),
        pieces["w_min"].any(),
        np.bincount(arcs["tail"], arcs["count"] + 2).max(initial=0) + longest + 1,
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


def new_work(network: Network, extremes: Array, memory: int) -> Work:
    """Return arrays of about `memory` bytes. The system provides a page only once it is used."""
    labels = memory // 2 // (LABEL.itemsize + ENTRY.itemsize + 4) + 4 * extremes["label_room"][0]
    steps = memory // 2 // STEP.itemsize + 4 * extremes["step_room"][0]
    labels, steps = min(labels, 2**31 - 1), min(steps, 2**31 - 1)
    return Work(
        tally=np.zeros(1, TALLY),
        labels=np.empty(labels, LABEL),
        steps=np.empty(steps, STEP),
        heap=np.empty(labels + _PROBES, ENTRY),
        buckets=np.full(BUCKETS, -1, np.int32),
        settled=np.full(len(network.first_arc) - 1, -1, np.int32),
        probes=np.empty(_PROBES, PROBE),
        targets=np.empty(MOST_TARGETS, TARGET),
        path=np.empty(labels, np.int32),
    )
