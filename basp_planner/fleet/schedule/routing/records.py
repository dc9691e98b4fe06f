"""The inputs and the working memory of one vehicle's search."""

from typing import NamedTuple

import numpy as np

from basp_planner.arrays import Array, record
from basp_planner.fleet.schedule.traffic.records import PLAN_ITEM
from basp_planner.search.heap import ENTRY
from basp_planner.search.profile import STEP

# Kinds of label.
RESTING = 0  # it may leave from `low` to `high`
MOVING = 1  # in a run between two rests, which may have begun from `low` to `high`
OWNED = 2  # the same, on a move that is released already

LABEL = record(
    parent="i4",
    move="i4",
    vertex="i4",
    step="i4",  # times in steps count from the run's start
    index="i4",  # how much of the query's route it has driven
    next_at_vertex="i4",
    stage="i2",
    kind="u1",
    serves="?",  # this rest is the wait at a stop
    low="f8",
    high="f8",
    reserved_from="f8",  # [s] from the run's start, at which the move must be released to lose no time
    departure="f8",  # of the run that ends in this rest
)

# A zone that is needed from `begin` to `end` [s] after the run's start.
NEED = record(zone="i8", begin="f8", end="f8")

# The way to one stop, or last to where the vehicle stays.
STAGE = record(
    first_goal="i8",
    goal_count="i8",
    first_guide="i8",
    guide_count="i8",
    stop_number="i8",
    wait="f8",
    rank="f8",  # [s] added to its labels' keys
    bound="f8",  # [s] by which its goal must be reached
    floor="f8",  # [s] before which that is of no use
)

TERMS = record(
    vertex="i8",  # where what the vehicle owns ends
    now="f8",
    ready="f8",  # when it can leave, if it is at rest there
    not_before="f8",
    deadline="f8",  # when another vehicle needs the last item that it owns
    w="f8",  # its present state, in the first of the owned moves
    along="f8",
    lead="f8",  # [s] claims cover the braking distance and this; below 0, only the body
    acceleration="f8",
    top_speed="f8",
    greed="f8",  # the weight of the guide
    most_labels="i8",
    most_pieces="i8",
    on_route="?",  # it keeps to the route, and stops only where it must
    ghost="?",  # it passes through the others
    shuns="?",
)

TALLY = record(labels="i8", steps="i8", queued="i8", needs="i8")

MOST_LABELS = 400_000


class Query(NamedTuple):
    """One search."""

    terms: Array  # one TERMS record
    stages: Array
    goals: Array  # vertices
    heuristic_tables: Array  # TO_GO records
    released_items: Array  # moves
    route: Array  # moves


class Work(NamedTuple):
    """Arrays that each search writes afresh."""

    tally: Array
    labels: Array
    steps: Array
    heap: Array
    needs: Array
    settled: Array  # the newest settled label at each vertex, or -1
    items: Array


def new_work(vertex_count: int) -> Work:
    """Return the arrays. The system provides a page only once it is used."""
    return Work(
        np.zeros(1, TALLY),
        np.empty(MOST_LABELS, LABEL),
        np.empty(4 * MOST_LABELS, STEP),
        np.empty(2 * MOST_LABELS + 2, ENTRY),
        np.empty(MOST_LABELS + 1, NEED),
        np.full(vertex_count, -1, np.int32),
        np.empty(MOST_LABELS, PLAN_ITEM),
    )
