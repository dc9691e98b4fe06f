"""Lower-bound arc costs: a fixed cost for each arc, such that no path is quicker than their sum.

A*'s heuristic is the least sum of these costs to a goal, so the closer they are to the true times,
the less it searches. An arc's cost has three parts:

- its time under the graph's speed envelope (`envelope.py`);
- a *braking surcharge*, if it is slower than the other arcs from its tail, as a corner or a stop is.
  That is the time lost on the arcs behind it, by braking for it;
- an *acceleration surcharge*: the time lost on the arcs ahead of it, by speeding up again.

The arcs on which such time is lost form a *ramp*. A ramp ends at the next fork, and an arc on which a
braking ramp and an acceleration ramp may meet is split between them. So no metre of a path is paid
for twice. A path that begins or ends inside a ramp does not lose all of its time, so the tables also
hold the *credits* that the heuristic must subtract there.

As in `envelope.py`, w is speed squared, the `direction` is BEHIND for braking and AHEAD for speeding
up, and a ramp enters each arc at its near end. All times are in seconds.
"""

import math
from typing import NamedTuple

import numpy as np

from basp_planner.arrays import Array, record, table
from basp_planner.graph.tables import STOP, Network
from basp_planner.jit import inline, kernel, routine
from basp_planner.search.dijkstra import free_flow_times
from basp_planner.search.envelope import (
    AHEAD,
    BEHIND,
    GraphSpeedEnvelope,
    envelope_of,
    onward_slots,
    opposite,
    split_times,
    w_at_far_end,
)
from basp_planner.search.profile import TINY

_LONGEST_RAMP = 256  # arcs

# What the search reads for every label. These records are small, so that more of them stay cached.
ARC_COST = record(
    net_cost="f8",  # its cost, less all that it and later arcs may count behind its tail
    acceleration_surcharge="f8",  # holds for a label that leaves it with at most `w_out`
    w_out="f8",  # the most that the envelope allows at its head
)
VERTEX_COST = record(
    start_credit="f8",  # the most that the surcharges of later arcs count behind it
    w_in="f8",  # the most that the envelope lets a vehicle arrive with
)

# What the search reads only near a goal.
ARC_DETAIL = record(
    cost="f8",
    envelope_time="f8",
    braking_surcharge="f8",
    w_in="f8",  # the most that the envelope allows at its tail
)
VERTEX_DETAIL = record(
    end_credit="f8",  # the most that the surcharges of earlier arcs count ahead of it
    w_out="f8",  # the most that the envelope lets a vehicle leave with
)


class ArcCostTables(NamedTuple):
    """The costs and credits of a graph, as kernels read them."""

    arcs: Array  # an ARC_COST record for each arc
    vertices: Array  # a VERTEX_COST record for each vertex
    arc_details: Array  # ARC_DETAIL records
    vertex_details: Array  # VERTEX_DETAIL records


NO_COST_TABLES = ArcCostTables(
    *(np.empty(0, kind) for kind in (ARC_COST, VERTEX_COST, ARC_DETAIL, VERTEX_DETAIL))
)


class LowerBoundCosts(NamedTuple):
    """The costs of a graph's arcs, with what it takes to raise them for a request's speed limits."""

    tables: ArcCostTables
    counted_time: Array  # (arcs,) the most time on each arc that its cost and others' ramps count

    def under(self, network: Network, caps: Array) -> Array:
        """Return each arc's cost under a request's caps on w. It is infinite for a closed arc."""
        uncounted_time = np.maximum(free_flow_times(network, caps) - self.counted_time, 0)
        return self.tables.arc_details["cost"] + uncounted_time


class _Surcharges(NamedTuple):
    """The surcharges while they are worked out. Each array is indexed by direction first.

    "Beyond" a place means further along a ramp, in that ramp's direction.
    """

    split: Array  # (2, arcs) [m] braking ramps may use an arc after this, and the others before it
    allowance: Array  # (2, vertices) the most that ramps may count beyond each vertex
    surcharge: Array  # (2, arcs) for each arc's own ramp
    loss_on_arc: Array  # (2, arcs) the most that any ramp counts on each arc
    beyond_vertex: Array  # (2, vertices) the most that any ramp counts beyond each vertex
    beyond_arc: Array  # (2, arcs) and beyond each arc that it covers


class _Ramp(NamedTuple):
    """Scratch space for one ramp."""

    arcs: Array  # nearest first
    losses: Array  # the time lost on each


def costs_of(network: Network) -> LowerBoundCosts:
    """Return the lower-bound costs of a network's arcs."""
    arcs = network.arcs
    envelope = envelope_of(network)
    is_stop = arcs["kind"] >= STOP
    moving, stops = np.flatnonzero(~is_stop), np.flatnonzero(is_stop)
    envelope_time, lengths = np.empty((2, len(arcs)))
    _write_envelope_times(network, envelope, envelope_time, lengths)

    allowance = _allowances(envelope, arcs, stops)
    split = _splits(network, envelope, allowance, lengths, moving)
    surcharges = _no_surcharges(np.array([split, split]), allowance)
    _add_surcharges(network, envelope, surcharges, moving)
    # A stop cuts short the ramps of the arcs around it, and repays what they count past it.
    beyond_vertex = surcharges.beyond_vertex
    repaid = beyond_vertex[BEHIND, arcs["head"]] + beyond_vertex[AHEAD, arcs["tail"]]
    repaid[moving] = 0.0
    _add_surcharges(network, envelope, surcharges, stops)

    braking, acceleration = surcharges.surcharge[BEHIND], surcharges.surcharge[AHEAD]
    cost = np.maximum(envelope_time + braking + acceleration - repaid, 0)
    vertex_count = len(network.first_arc) - 1
    tables = ArcCostTables(
        arcs=table(
            ARC_COST,
            len(arcs),
            net_cost=cost - np.maximum(braking, surcharges.beyond_arc[BEHIND]),
            acceleration_surcharge=acceleration,
            w_out=envelope.arc_w[AHEAD],
        ),
        vertices=table(
            VERTEX_COST,
            vertex_count,
            start_credit=beyond_vertex[BEHIND],
            w_in=envelope.vertex_w[AHEAD],
        ),
        arc_details=table(
            ARC_DETAIL,
            len(arcs),
            cost=cost,
            envelope_time=envelope_time,
            braking_surcharge=braking,
            w_in=envelope.arc_w[BEHIND],
        ),
        vertex_details=table(
            VERTEX_DETAIL,
            vertex_count,
            end_credit=beyond_vertex[AHEAD],
            w_out=envelope.vertex_w[BEHIND],
        ),
    )
    return LowerBoundCosts(tables, envelope_time + surcharges.loss_on_arc.sum(axis=0))


def _allowances(envelope: GraphSpeedEnvelope, arcs: Array, stops: Array) -> Array:
    """Return what ramps may count beyond each vertex, by direction.

    A stop there must repay that from its wait, of which each direction gets half. With no stop there,
    it is infinite.
    """
    allowance = np.full(envelope.vertex_w.shape, math.inf)
    for direction in (BEHIND, AHEAD):
        near_ends = envelope.far_end[opposite(direction), stops]
        np.minimum.at(allowance[direction], near_ends, arcs["wait"][stops] / 2)
    return allowance


def _splits(
    network: Network, envelope: GraphSpeedEnvelope, allowance: Array, lengths: Array, moving: Array
) -> Array:
    """Return where [m] to split each arc: in proportion to what either kind of ramp would lose on all of it."""
    whole_arcs = np.array([np.zeros(len(lengths)), lengths])
    trial = _no_surcharges(whole_arcs, allowance)
    _add_surcharges(network, envelope, trial, moving)
    losses = trial.loss_on_arc
    return lengths * losses[AHEAD] / np.maximum(losses.sum(axis=0), TINY)


def _no_surcharges(split: Array, allowance: Array) -> _Surcharges:
    surcharge, loss_on_arc, beyond_arc = np.zeros((3, *split.shape))
    return _Surcharges(
        split, allowance, surcharge, loss_on_arc, np.zeros(allowance.shape), beyond_arc
    )


def _add_surcharges(
    network: Network, envelope: GraphSpeedEnvelope, surcharges: _Surcharges, arcs: Array
) -> None:
    ramp = _Ramp(np.empty(_LONGEST_RAMP, np.int64), np.empty(_LONGEST_RAMP))
    _write_surcharges(network, envelope, surcharges, ramp, arcs)


@kernel
def _write_envelope_times(
    network: Network, envelope: GraphSpeedEnvelope, times: Array, lengths: Array
) -> None:
    """Write each arc's time under the envelope, with its wait, and its length [m]."""
    for arc in range(len(times)):
        row = network.arcs[arc]
        w_in = envelope.vertex_w[AHEAD, row["tail"]]
        w_out = envelope.vertex_w[BEHIND, row["head"]]
        _, time = split_times(network, envelope.scratch, arc, w_in, w_out, 0.0)
        times[arc] = row["wait"] + time
        lengths[arc] = 0.0
        for piece in network.pieces[row["first"] : row["first"] + row["count"]]:
            lengths[arc] += piece["length"]


@kernel
def _write_surcharges(
    network: Network,
    envelope: GraphSpeedEnvelope,
    surcharges: _Surcharges,
    ramp: _Ramp,
    arcs: Array,
) -> None:
    """Give each of `arcs`, in each direction, the surcharge of the cheapest ramp that it can have.

    A stop pays only for its braking.
    """
    for arc in arcs:
        is_stop = network.arcs[arc]["kind"] >= STOP
        last_direction = BEHIND if is_stop else AHEAD
        for direction in range(BEHIND, last_direction + 1):
            vertex = envelope.far_end[direction, arc]
            w = envelope.arc_w[direction, arc]
            least = math.inf
            if w < envelope.vertex_w[direction, vertex]:
                for slot in onward_slots(envelope, direction, vertex):
                    ramp.arcs[0] = envelope.onward[direction, slot]
                    count = _follow_ramp(network, envelope, surcharges, ramp, direction, w, is_stop)
                    surcharge = _record_ramp(envelope, surcharges, ramp, direction, count, is_stop)
                    least = min(least, surcharge)
            surcharges.surcharge[direction, arc] = least if least < math.inf else 0.0


@routine
def _follow_ramp(
    network: Network,
    envelope: GraphSpeedEnvelope,
    surcharges: _Surcharges,
    ramp: _Ramp,
    direction: int,
    w: float,
    is_stop: bool,
) -> int:
    """Fill in a ramp from its first arc, which it enters with `w`. Return how many arcs it covers.

    A stop's ramp may pass a fork, but no place where the vehicle could have stopped before.
    """
    count = 0
    while True:
        arc = ramp.arcs[count]
        split = surcharges.split[direction, arc]
        ramp.losses[count] = _loss_on_arc(network, envelope, arc, direction, w, split)
        count += 1
        vertex = envelope.far_end[direction, arc]
        w = w_at_far_end(network, arc, direction, w)
        if is_stop:
            may_pass = surcharges.allowance[direction, vertex] == math.inf
        else:
            may_pass = len(onward_slots(envelope, opposite(direction), vertex)) == 1
        has_one_way_on = len(onward_slots(envelope, direction, vertex)) == 1
        has_met_envelope = w >= envelope.vertex_w[direction, vertex]
        if not may_pass or not has_one_way_on or has_met_envelope or count == len(ramp.arcs):
            return count
        ramp.arcs[count] = envelope.onward[direction, envelope.first_onward[direction, vertex]]


@inline
def _loss_on_arc(
    network: Network, envelope: GraphSpeedEnvelope, arc: int, direction: int, w: float, split: float
) -> float:
    """Return what a ramp that enters an arc with `w` adds to its envelope time, on its side of `split`."""
    row = network.arcs[arc]
    w_in = envelope.vertex_w[AHEAD, row["tail"]]
    w_out = envelope.vertex_w[BEHIND, row["head"]]
    before, after = split_times(network, envelope.scratch, arc, w_in, w_out, split)
    if direction == BEHIND:
        _, slowed_after = split_times(network, envelope.scratch, arc, w_in, w, split)
        return max(slowed_after - after, 0.0)
    slowed_before, _ = split_times(network, envelope.scratch, arc, w, w_out, split)
    return max(slowed_before - before, 0.0)


@inline
def _record_ramp(
    envelope: GraphSpeedEnvelope,
    surcharges: _Surcharges,
    ramp: _Ramp,
    direction: int,
    count: int,
    is_stop: bool,
) -> float:
    """Add up a ramp from its far end, note how much lies beyond each place, and return its surcharge."""
    loss_on_arc = surcharges.loss_on_arc[direction]
    beyond_arc = surcharges.beyond_arc[direction]
    beyond_vertex = surcharges.beyond_vertex[direction]
    total = already_paid = 0.0
    for index in range(count - 1, -1, -1):
        arc, loss = ramp.arcs[index], ramp.losses[index]
        near_end = envelope.far_end[opposite(direction), arc]
        loss_on_arc[arc] = max(loss_on_arc[arc], loss)
        beyond_arc[arc] = max(beyond_arc[arc], total)
        total += loss
        if not is_stop:
            total = min(total, surcharges.allowance[direction, near_end])
        elif index < count - 1:  # at a fork that it passes, the arc taken has a ramp of its own
            already_paid += surcharges.surcharge[direction, arc]
        beyond_vertex[near_end] = max(beyond_vertex[near_end], total)
    return max(total - already_paid, 0.0)
