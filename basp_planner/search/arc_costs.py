"""Arc costs that count what corners, stops and slow stretches must lose, and still bound any path.

An arc costs its time under the envelope. One that is slower than its rivals also pays for its
cones: the braking that it forces on the arcs behind it, and the speeding up on those ahead. A cone
ends at the next fork, and where two may meet, the arc is split between them. So no metre of a path
is paid for twice. A path that begins or ends inside a cone is credited the part that it misses.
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
    carried,
    envelope_of,
    slots_beyond,
    split_times,
)

_LONGEST_CONE = 256  # arcs

# What the search reads for each label. Times are in seconds.
ARC_CHARGE = record(
    least="f8",  # its cost, less all that it and later arcs may charge behind its tail
    ahead="f8",  # its cone ahead, which holds for a label that leaves it with at most `w`
    w="f8",
)
VERTEX_CHARGE = record(
    behind="f8",  # the most that later arcs charge behind it
    w="f8",  # the most that the envelope lets a vehicle arrive with
)

# What it reads near a goal.
ARC_DETAIL = record(cost="f8", enveloped="f8", behind="f8", w="f8")  # `w` is at its tail
VERTEX_DETAIL = record(ahead="f8", w="f8")  # `w` is the most that it can be left with


class ArcCostTables(NamedTuple):
    """The four kinds of record above."""

    arcs: Array
    vertices: Array
    arc_details: Array
    vertex_details: Array


NO_COST_TABLES = ArcCostTables(
    *(np.empty(0, kind) for kind in (ARC_CHARGE, VERTEX_CHARGE, ARC_DETAIL, VERTEX_DETAIL))
)


class _Ledger(NamedTuple):
    """Times [s] by way, and then by arc or vertex. Ways are those of the envelope."""

    split: Array  # [m] cones behind may use an arc after this, and cones ahead before it
    allowance: Array  # the most that cones may charge beyond each vertex
    charge: Array  # for each arc's own cone
    borne: Array  # the most that cones charge on each arc
    past_vertex: Array  # the most that they charge beyond each vertex
    past_arc: Array  # and beyond each arc that they cover


class _Cone(NamedTuple):
    """Room for the arcs of one cone, nearest first, and what each loses [s]."""

    arcs: Array
    losses: Array


class LowerBoundCosts(NamedTuple):
    """The charges, and for each arc the most time [s] on it that they count."""

    charges: ArcCostTables
    counted: Array

    def under(self, network: Network, caps: Array) -> Array:
        """Return each arc's cost [s] under a request's caps."""
        slower = np.maximum(free_flow_times(network, caps) - self.counted, 0)
        return self.charges.arc_details["cost"] + slower


def costs_of(network: Network) -> LowerBoundCosts:
    """Return the costs of a network's arcs."""
    arcs, envelope = network.arcs, envelope_of(network)
    is_stop = arcs["kind"] >= STOP
    moving, stops = np.flatnonzero(~is_stop), np.flatnonzero(is_stop)
    enveloped, lengths = np.empty((2, len(arcs)))
    _time_under(network, envelope, enveloped, lengths)

    # A first pass, with every arc whole, shows how to split each in proportion to its claims.
    allowance = _allowances(envelope, arcs, stops)
    whole = np.array([np.zeros(len(arcs)), lengths])
    claims = _charged(network, envelope, _new_ledger(whole, allowance), moving).borne
    split = lengths * claims[AHEAD] / np.maximum(claims.sum(axis=0), 1e-300)
    ledger = _charged(network, envelope, _new_ledger(np.array([split, split]), allowance), moving)
    missed = ledger.past_vertex[BEHIND, arcs["head"]] + ledger.past_vertex[AHEAD, arcs["tail"]]
    _charged(network, envelope, ledger, stops)

    behind, ahead = ledger.charge
    cost = np.maximum(enveloped + behind + ahead - missed * is_stop, 0)
    least = cost - np.maximum(behind, ledger.past_arc[BEHIND])
    (own_back, own_on), (top_back, top_on) = envelope.own, envelope.top
    charges = ArcCostTables(
        table(ARC_CHARGE, len(arcs), least=least, ahead=ahead, w=own_on),
        table(VERTEX_CHARGE, len(top_on), behind=ledger.past_vertex[BEHIND], w=top_on),
        table(ARC_DETAIL, len(arcs), cost=cost, enveloped=enveloped, behind=behind, w=own_back),
        table(VERTEX_DETAIL, len(top_on), ahead=ledger.past_vertex[AHEAD], w=top_back),
    )
    return LowerBoundCosts(charges, enveloped + ledger.borne.sum(axis=0))


def _allowances(envelope: GraphSpeedEnvelope, arcs: Array, stops: Array) -> Array:
    """Return what cones may charge beyond each vertex: a stop there repays that from its wait."""
    allowance = np.full(envelope.top.shape, math.inf)
    for way in (BEHIND, AHEAD):
        np.minimum.at(allowance[way], envelope.end[1 - way, stops], arcs["wait"][stops] / 2)
    return allowance


def _new_ledger(split: Array, allowance: Array) -> _Ledger:
    charge, borne, past_arc = np.zeros((3, *split.shape))
    return _Ledger(split, allowance, charge, borne, np.zeros(allowance.shape), past_arc)


def _charged(
    network: Network, envelope: GraphSpeedEnvelope, ledger: _Ledger, arcs: Array
) -> _Ledger:
    cone = _Cone(np.empty(_LONGEST_CONE, np.int64), np.empty(_LONGEST_CONE))
    _charge(network, envelope, ledger, cone, arcs)
    return ledger


@kernel
def _time_under(
    network: Network, envelope: GraphSpeedEnvelope, times: Array, lengths: Array
) -> None:
    """Write each arc's time [s] under the envelope, with its wait, and its length [m]."""
    for arc in range(len(times)):
        row = network.arcs[arc]
        w_in, w_out = envelope.top[AHEAD, row["tail"]], envelope.top[BEHIND, row["head"]]
        _, time = split_times(network, envelope.parts, arc, w_in, w_out, 0.0)
        times[arc], lengths[arc] = row["wait"] + time, 0.0
        for piece in network.pieces[row["first"] : row["first"] + row["count"]]:
            lengths[arc] += piece["length"]


@kernel
def _charge(
    network: Network, envelope: GraphSpeedEnvelope, ledger: _Ledger, cone: _Cone, arcs: Array
) -> None:
    """Charge each of `arcs` the least of its cones in each way. A stop pays only for its braking."""
    for arc in arcs:
        is_stop = network.arcs[arc]["kind"] >= STOP
        for way in range(1 if is_stop else 2):
            vertex, w, least = envelope.end[way, arc], envelope.own[way, arc], math.inf
            if w < envelope.top[way, vertex]:
                for slot in slots_beyond(envelope, way, vertex):
                    cone.arcs[0] = envelope.beyond[way, slot]
                    count = _follow(network, envelope, ledger, cone, way, w, is_stop)
                    least = min(least, _book(envelope, ledger, cone, way, count, is_stop))
            ledger.charge[way, arc] = least if least < math.inf else 0.0


@routine
def _follow(
    network: Network,
    envelope: GraphSpeedEnvelope,
    ledger: _Ledger,
    cone: _Cone,
    way: int,
    w: float,
    is_stop: bool,
) -> int:
    """Follow a cone from its first arc, at which it has `w`, and return how many arcs it covers.

    A stop's cone may pass a fork, but no place where the vehicle could have stopped before.
    """
    count = 0
    while True:
        arc = cone.arcs[count]
        cone.losses[count] = _loss_on(network, envelope, arc, way, w, ledger.split[way, arc])
        vertex, w, count = envelope.end[way, arc], carried(network, arc, way, w), count + 1
        onward = slots_beyond(envelope, way, vertex)
        if is_stop:
            is_open = ledger.allowance[way, vertex] == math.inf
        else:
            is_open = len(slots_beyond(envelope, 1 - way, vertex)) == 1
        if not is_open or len(onward) != 1 or w >= envelope.top[way, vertex]:
            return count
        if count == len(cone.arcs):
            return count
        cone.arcs[count] = envelope.beyond[way, envelope.first[way, vertex]]


@inline
def _loss_on(
    network: Network, envelope: GraphSpeedEnvelope, arc: int, way: int, w: float, split: float
) -> float:
    """Return what a cone with `w` at an arc's near end adds, on its side of `split`, to the envelope."""
    row, parts = network.arcs[arc], envelope.parts
    w_in, w_out = envelope.top[AHEAD, row["tail"]], envelope.top[BEHIND, row["head"]]
    before, after = split_times(network, parts, arc, w_in, w_out, split)
    w_in, w_out = (w_in, w) if way == BEHIND else (w, w_out)
    slow_before, slow_after = split_times(network, parts, arc, w_in, w_out, split)
    return max(slow_after - after if way == BEHIND else slow_before - before, 0.0)


@inline
def _book(
    envelope: GraphSpeedEnvelope, ledger: _Ledger, cone: _Cone, way: int, count: int, is_stop: bool
) -> float:
    """Add up a cone from its far end, note how much lies beyond each place, and return its charge."""
    total = paid = 0.0
    for index in range(count - 1, -1, -1):
        arc, loss = cone.arcs[index], cone.losses[index]
        vertex = envelope.end[1 - way, arc]
        ledger.borne[way, arc] = max(ledger.borne[way, arc], loss)
        ledger.past_arc[way, arc] = max(ledger.past_arc[way, arc], total)
        if not is_stop:
            total = min(total + loss, ledger.allowance[way, vertex])
        else:  # at a fork that it passes, the arc taken has paid for a cone of its own
            total, paid = total + loss, paid + ledger.charge[way, arc] * (index < count - 1)
        ledger.past_vertex[way, vertex] = max(ledger.past_vertex[way, vertex], total)
    return max(total - paid, 0.0)
