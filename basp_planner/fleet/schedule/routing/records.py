"""The inputs and the working memory of one vehicle's search. `search` explains how they are used."""

from typing import NamedTuple

import numpy as np

from basp_planner.arrays import Array, record
from basp_planner.fleet.schedule.traffic.records import PLAN_ITEM
from basp_planner.search.heap import ENTRY
from basp_planner.search.profile import STEP

# Kinds of label.
RESTING = 0  # at rest; its window says when it may leave
MOVING = 1  # in a run; its window says when that run may have begun
RELEASED = 2  # the same, on a move that has been released already

# One way to be on a vertex. Its window is the span from `earliest` to `latest` [s].
LABEL = record(
    parent="i4",  # the label before it, or -1
    move="i4",  # that led here, or -1 for a rest
    vertex="i4",
    step="i4",  # the last STEP of its run's speed profile, whose times count from the run's start
    route_index="i4",  # how many moves of the query's route it has driven
    next_at_vertex="i4",  # the label that was settled on its vertex before it, or -1
    stage="i2",  # the one that it is on its way to
    kind="u1",
    serves_stop="?",  # this rest is the wait at a task's stop
    earliest="f8",
    latest="f8",
    reserved_from="f8",  # [s] after the run's start, when the move must be released to lose no time
    departure="f8",  # [s] when the run began that ends in this rest
)

# A zone that a run occupies from `begin` to `end` [s] after its start.
OCCUPANCY = record(zone="i8", begin="f8", end="f8")

# The way to one stop of a tour, or last to where the vehicle stays.
STAGE = record(
    first_goal="i8",  # it ends on any of `goal_count` of the query's goals from `first_goal`
    goal_count="i8",
    first_estimate="i8",  # its heuristic table is this part of the query's estimates
    estimate_count="i8",
    stop_number="i8",  # of the task's stop, or -1
    wait="f8",  # [s] at that stop
    key_offset="f8",  # [s] added to its labels' keys in the queue
    deadline="f8",  # [s] by which its goal must be reached
    useful_from="f8",  # [s] before which that is of no use, as others have yet to pass there
)

SEARCH_SETTINGS = record(
    vertex="i8",  # where the vehicle's release ends
    now="f8",  # [s]
    ready_at="f8",  # [s] when it can leave, if its release ends at rest
    not_before="f8",  # [s] before which it shall not leave
    vacate_by="f8",  # [s] when another vehicle needs the zone of its last released item
    w="f8",  # at present, in the first of its released moves
    along="f8",  # [m] into that move
    lead="f8",  # [s] a move is reserved this long before braking for it would begin; see BODY_ONLY
    acceleration="f8",  # [m/s^2]
    top_speed="f8",  # [m/s]
    heuristic_weight="f8",
    max_labels="i8",  # after which the search gives up
    most_pieces="i8",  # in any move
    follows_route="?",  # it keeps to the query's route, and stops only where it must
    ignores_traffic="?",  # it passes through the other vehicles
    avoids_reversing="?",  # it takes no move that `is_optional_reverse`
)

# A `lead` with which a move is reserved only while the body is in it, with no braking distance.
BODY_ONLY = -1.0

# How much of each of the workspace's arrays is in use.
WORKSPACE_COUNTS = record(labels="i8", steps="i8", queued="i8", occupancies="i8")

LABEL_CAPACITY = 400_000
_STEPS_PER_LABEL = 4


class TourQuery(NamedTuple):
    """What one search is asked."""

    settings: Array  # one SEARCH_SETTINGS record
    stages: Array  # STAGE records
    goals: Array  # the stages' vertices
    estimates: Array  # the stages' TIME_TO_GO records
    released_moves: Array  # that the vehicle is driving; none if its release ends at rest
    route: Array  # the moves to keep to, if it `follows_route`


class TourWorkspace(NamedTuple):
    """The arrays that each search writes afresh, as a kernel cannot allocate any."""

    counts: Array  # one WORKSPACE_COUNTS record
    labels: Array  # LABEL records
    steps: Array  # the STEP records of `search.profile`
    heap: Array  # the queue
    occupancies: Array  # OCCUPANCY records of the run that is being checked
    settled: Array  # the newest settled label on each vertex, or -1
    items: Array  # PLAN_ITEM records, at whose end the result is written


def new_workspace() -> TourWorkspace:
    """Return a workspace for no vertices yet. The system provides a page only once it is used."""
    return TourWorkspace(
        counts=np.zeros(1, WORKSPACE_COUNTS),
        labels=np.empty(LABEL_CAPACITY, LABEL),
        steps=np.empty(_STEPS_PER_LABEL * LABEL_CAPACITY, STEP),
        heap=np.empty(2 * (LABEL_CAPACITY + 1), ENTRY),  # each label, and the stop after it
        occupancies=np.empty(LABEL_CAPACITY + 1, OCCUPANCY),
        settled=np.zeros(0, np.int32),
        items=np.empty(LABEL_CAPACITY, PLAN_ITEM),
    )
