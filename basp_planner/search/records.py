"""The search's inputs and working memory."""

import math
from typing import NamedTuple

import numpy as np

from basp_planner.arrays import Array, record
from basp_planner.graph.tables import Network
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
)

# The extremes of a graph's bounds, and the most that one expansion can write.
EXTREMES = record(
    top_speed="f8",
    up="f8",
    down="f8",
    most_up="f8",
    has_min_speed="?",
    step_room="i8",
    label_room="i8",
)

TALLY = record(
    labels="i8",
    steps="i8",
    queued="i8",
    expansions="i8",
    k="i8",
    best="f8",  # [s] the quickest finished route, or a bound given from outside
    best_label="i8",
    best_goal="i8",
    stop_loss="f8",  # [s] that braking into any goal loses, within the last `horizon` seconds
    horizon="f8",
    gain_time="f8",  # [s] that gaining 1 m/s takes at least
)

# A path grown backwards from a goal.
PROBE = record(vertex="i8", w="f8", loss="f8", time="f8", turns="?")

TIME_TOLERANCE = 1e-9  # [s] times this close are a tie
BUCKETS = 2**16
_PROBES = 512

NO_VIA, NO_CAPS, AT_REST = np.empty(0, np.int32), np.empty(0), (0.0, 0.0, 0.0)


class Query(NamedTuple):
    """One search."""

    starts: Array  # END records
    goals: Array
    via: Array  # node numbers
    caps: Array  # a bound on w for each arc, or empty
    speeds: tuple[float, float, float]  # the lowest and highest w at the start, and w at the goal


class Guide(NamedTuple):
    """What bounds the time to go: `exact`, by stage and vertex, or else the landmarks."""

    marks: Array
    exact: Array
    extremes: Array


class Work(NamedTuple):
    """Arrays that one search at a time uses. Each search clears only what the last one wrote."""

    tally: Array
    labels: Array
    steps: Array
    heap: Array
    buckets: Array  # the newest settled label with each state hash, or -1
    settled: Array  # the newest settled label at each vertex, or -1
    probes: Array
    path: Array  # the arcs of the best route


def extremes_of(network: Network) -> Array:
    """Return the one EXTREMES record of a network."""
    pieces, arcs = network.pieces, network.arcs
    degree = np.diff(network.first_arc).max(initial=0)
    longest = arcs["count"].max(initial=0) + 1
    row = (
        math.sqrt(pieces["w_max"].max(initial=1e-12)),
        pieces["up"].min(initial=math.inf),
        pieces["down"].min(initial=math.inf),
        pieces["up"].max(initial=1e-12),
        pieces["w_min"].any(),
        np.bincount(arcs["tail"], arcs["count"] + 1).max(initial=0) + longest + 1,
        degree + 1,
    )
    return np.array([row], EXTREMES)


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
        path=np.empty(labels, np.int32),
    )
