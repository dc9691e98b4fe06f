"""The working memory of A*: the records that its kernels write, and the arrays that hold them.

Kernels allocate nothing, so `Solver` makes a workspace ahead, and reuses it for later searches.
Throughout, w is speed squared.
"""

from typing import NamedTuple

import numpy as np

from basp_planner.arrays import Array, record
from basp_planner.graph.tables import Network
from basp_planner.jit import inline
from basp_planner.search.distances import GoalDistances, new_distances
from basp_planner.search.heap import ENTRY
from basp_planner.search.heuristic_tables import HeuristicTables
from basp_planner.search.profile import STEP

# A label is a path from a start: its last arc, and the label that it extends. It is *settled* once
# it has been expanded. Its *state* is the suffix of its arcs that affects what follows.
LABEL = record(
    parent="i4",  # -1 for a start
    arc="i4",  # -1 - i for start i
    step="i4",  # the last step of its speed profile
    vertex="i4",  # at which it ends
    stage="i4",  # how many `via` nodes it has passed
    state_depth="i4",  # how many of its last arcs make up its state
    state_hash="i4",  # a hash of those, and of its stage
    next_in_bucket="i4",  # the next settled label in its bucket of the hash table, or -1
    next_at_vertex="i4",  # the next settled label at its vertex, or -1
    count_at_vertex="i4",  # how many labels that list has; kept up only for the first of them
)

# The scalar variables of a search, which last from one slice of it to the next.
PROGRESS = record(
    label_count="i8",  # how much of each of the workspace's arrays is in use
    step_count="i8",
    heap_size="i8",
    approach_count="i8",
    target_count="i8",
    starts_left="i8",  # that are yet to be queued
    expansions="i8",
    effort="i8",  # spent in this slice; see STEP_EFFORT
    effort_limit="i8",  # at which a proof of dominance is given up
    k="i8",  # the most configurations in any state so far
    goal_bits="i8",  # a quick filter: bit v % 64 is set for each goal's vertex v
    has_penalties="?",  # the query has some, and so the workspace's `penalties` are in use
    best_cost="f8",  # [s] of the best finished route, or a bound given from outside
    best_duration="f8",  # [s] of that route, which is its cost without its penalties
    best_penalty="f8",  # [s]
    best_length="f8",  # [m]
    best_label="i8",  # its last label, or -1 if there is none
    best_goal="i8",  # the number of its goal
    goal_braking_loss="f8",  # [s] that braking into a goal loses at least
    time_per_speed="f8",  # [s] that gaining 1 m/s takes at least
)

# An approach is the last part of a route: a path from `vertex` to a goal. See `approach.py`.
APPROACH = record(
    vertex="i4",
    is_complete="?",  # braking for the goal has no effect before it
    w="f8",  # the most that it can be entered with
    time="f8",  # [s] that it takes at least, plus its penalties
    loss="f8",  # [s] of that time that are lost by braking
    braking_surcharge="f8",  # [s] of its first arc's cost that stand for braking before that arc
)

# For the landmarks: a vertex from which goals are reached, and the least time [s] that this takes.
TARGET = record(vertex="i8", time="f8")
MOST_TARGETS = 24  # each costs a landmark bound a label; past this, one Dijkstra search is cheaper

TIME_TOLERANCE = 1e-9  # [s] times this close are a tie

# A search counts its effort, as it cannot read the clock. The unit is about the work of walking back
# over one run of a speed profile. Making a step, or taking an entry from the queue, costs this many.
STEP_EFFORT = 16

BUCKET_COUNT = 2**16  # of the hash table of states
_MOST_APPROACHES = 2048
_MOST_RECORDS = 2**31 - 1  # labels and steps refer to each other by 32-bit numbers
_SPARE_EXPANSIONS = 4  # that fit however small the memory limit is


class SearchWorkspace(NamedTuple):
    """The arrays that one search at a time uses. Each search clears only what the last one wrote."""

    progress: Array  # one PROGRESS record
    labels: Array  # LABEL records
    penalties: Array  # [s] for each label, of the edges that it has finished; see `label_penalty`
    steps: Array  # STEP records: the speed profiles of all labels, as one tree
    heap: Array  # ENTRY records: the queue of `frontier.py`
    buckets: Array  # (BUCKET_COUNT,) the newest settled label with each state hash, or -1
    settled: Array  # (vertices,) the first in the list of labels settled there, or -1
    approaches: Array  # APPROACH records
    inner_approach: Array  # (vertices,) the quickest approach that was extended from there, or -1
    targets: Array  # TARGET records
    path: Array  # the arcs of the best route
    distances: GoalDistances


@inline
def label_penalty(work: SearchWorkspace, index: int) -> float:
    """Return the penalties [s] that label `index` has paid. The times of its steps leave them out."""
    return work.penalties[index] if work.progress[0]["has_penalties"] else 0.0


def new_workspace(network: Network, tables: HeuristicTables, memory: int) -> SearchWorkspace:
    """Return arrays of about `memory` bytes, half of them for labels and half for steps.

    The system provides a page of memory only once it is used. So the labels' penalties, which are a
    fifteenth on top, take none in a search that has no penalties.
    """
    extremes = tables.extremes[0]
    vertex_count = len(network.first_arc) - 1
    bytes_per_label = LABEL.itemsize + ENTRY.itemsize + np.dtype(np.int32).itemsize
    spare_labels = _SPARE_EXPANSIONS * extremes["labels_per_expansion"]
    spare_steps = _SPARE_EXPANSIONS * extremes["steps_per_expansion"]
    label_count = min(memory // 2 // bytes_per_label + spare_labels, _MOST_RECORDS)
    step_count = min(memory // 2 // STEP.itemsize + spare_steps, _MOST_RECORDS)
    return SearchWorkspace(
        progress=np.zeros(1, PROGRESS),
        labels=np.empty(label_count, LABEL),
        penalties=np.empty(label_count),
        steps=np.empty(step_count, STEP),
        heap=np.empty(label_count, ENTRY),
        buckets=np.full(BUCKET_COUNT, -1, np.int32),
        settled=np.full(vertex_count, -1, np.int32),
        approaches=np.empty(_MOST_APPROACHES, APPROACH),
        inner_approach=np.full(vertex_count, -1, np.int16),
        targets=np.empty(MOST_TARGETS, TARGET),
        path=np.empty(label_count + 2, np.int32),  # with the arcs that the two ends lie in
        distances=new_distances(tables.hierarchy, 1),
    )
