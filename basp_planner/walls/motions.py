"""List what a vehicle can drive on a configuration graph, as MOTION records.

A *motion* is a drive along one line, arc or clothoid, or a turn on the spot. It belongs to the edge or
the node that a report names for it. `sweep` moves the body along motions.
"""

import math
from enum import IntEnum

import numpy as np

from basp_planner.arrays import Array, expand, joined, record, table
from basp_planner.geometry.segments import SHAPE, curvature_at, skip, turn_over, wrap
from basp_planner.graph.build import Graph
from basp_planner.graph.tables import PASS, ROUND, Chain
from basp_planner.graph.turning import ALMOST_U_TURN, SAME_HEADING, heading_tolerance
from basp_planner.model.vehicle import Vehicle

_SHAPE_FIELDS = SHAPE.names or ()

MOTION = record(
    **dict.fromkeys(_SHAPE_FIELDS, "f8"),  # the path of the reference point
    yaw="f8",  # [rad] of the body at its start. The body then turns as the path does
    turn="f8",  # [rad] on the spot, if the path has no length
    element="i4",  # the number of its edge, or the number of edges plus that of its node
    manoeuvre="u1",
)


class Manoeuvre(IntEnum):
    """What the vehicle does in a motion, the plainest first."""

    DRIVING = 0
    REVERSING = 1
    ROUNDING = 2
    TURNING = 3  # on the spot, from one edge to the next
    NARROW_ROUNDING = 4  # that only a route with its start or goal near the corner takes


def graph_motions(graph: Graph, vehicle: Vehicle) -> Array:
    """Return the motions along all lanes and roundings of a graph, and its turns on the spot."""
    roundings = rounding_motions(graph.chain, Manoeuvre.ROUNDING)
    return joined((lane_motions(graph), roundings, _turns_between_lanes(graph, vehicle)))


def lane_motions(graph: Graph) -> Array:
    """Return the motions along the lanes, with a turn for each tolerated kink inside one."""
    lane, segment = expand(graph.lanes["first"], graph.lanes["count"])
    lanes = graph.lanes.take(lane)
    motions = _drives(graph.segments.take(segment), lanes)
    motions["manoeuvre"] = np.where(lanes["reverse"], Manoeuvre.REVERSING, Manoeuvre.DRIVING)
    # On an edge that is too short to have a direction, the body keeps the yaw that it came with.
    is_point = lanes["point"]
    motions["yaw"][is_point] += (lanes["heading_in"] - motions["heading"])[is_point]
    motions["curvature"][is_point] = motions["sharpness"][is_point] = 0

    yaw_at_end = motions["yaw"] + turn_over(motions, motions["length"])
    kink = wrap(yaw_at_end[:-1] - motions["yaw"][1:])
    has_kink = (lane[1:] == lane[:-1]) & (abs(kink) > SAME_HEADING)
    kinks = motions[1:][has_kink]
    kinks["length"] = 0
    kinks["turn"] = kink[has_kink]
    return joined((motions, kinks))


def rounding_motions(chain: Chain, manoeuvre: Manoeuvre) -> Array:
    """Return the motions along those arcs of a chain that round a corner."""
    arcs = chain.arcs[chain.arcs["kind"] == ROUND]
    arc, shape = expand(arcs["first_shape"], arcs["shape_count"])
    motions = _drives(chain.shapes.take(shape), arcs.take(arc))
    motions["manoeuvre"] = manoeuvre
    return motions


def turning_places(graph: Graph) -> Array:
    """Return motions that pass every point at which a request may ask for any turn on the spot."""
    places = graph.places
    lanes = graph.lanes
    ends = np.union1d(lanes["tail"], lanes["head"])
    nodes = ends[ends < len(places.xy)]
    nodes = nodes[places.barred[nodes] == 0]
    x, y = places.xy[nodes].T
    at_nodes = table(MOTION, len(nodes), x=x, y=y, element=len(places.edge_ids) + nodes)
    drives = lane_motions(graph)
    may_turn = (places.edge_barred[drives["element"]] == 0) & (drives["length"] > 0)
    motions = joined((at_nodes, drives[may_turn]))
    motions["manoeuvre"] = Manoeuvre.TURNING
    return motions


def yaw_range(motions: Array) -> Array:
    """Return a bound [rad] on the yaw rate of each motion, if it were driven in unit time."""
    lengths = motions["length"]
    peak = np.maximum(abs(motions["curvature"]), abs(curvature_at(motions, lengths)))
    return peak * lengths + abs(motions["turn"])


def parts_of(motions: Array, start: Array | float, share: Array | float) -> Array:
    """Return a part of each motion, which begins at the fraction `start` and is a `share` of it."""
    parts = motions.copy()
    skip(parts, start * motions["length"])
    parts["yaw"] += parts["heading"] - motions["heading"] + start * motions["turn"]
    parts["length"] = share * motions["length"]
    parts["turn"] *= share
    return parts


def divided(motions: Array, counts: Array) -> tuple[Array, Array]:
    """Return each motion in `counts` equal parts, and for each part the number of its motion."""
    whole, index = expand(np.zeros(len(motions), int), counts)
    share = 1 / counts[whole]
    return parts_of(motions.take(whole), index * share, share), whole


def _drives(shapes: Array, owners: Array) -> Array:
    """Return the motions along SHAPE records, given the LANE or ARC record of each."""
    motions = table(MOTION, len(shapes), **{name: shapes[name] for name in _SHAPE_FIELDS})
    motions["yaw"] = shapes["heading"] + np.where(owners["reverse"], math.pi, 0.0)
    motions["element"] = owners["edge"]
    return motions


def _turns_between_lanes(graph: Graph, vehicle: Vehicle) -> Array:
    """Return the turns on the spot at the nodes, and at the corners inside edges."""
    arcs = graph.network.arcs
    arcs = arcs[arcs["kind"] >= PASS]
    before, after = graph.ports.take(arcs["tail"]), graph.ports.take(arcs["head"])
    change = wrap(after["yaw"] - before["yaw"])
    counter_clockwise = change % math.tau
    angle = np.where(arcs["clockwise"], counter_clockwise - math.tau, counter_clockwise)
    is_tolerated = abs(change) <= heading_tolerance(vehicle)
    angle[is_tolerated] = change[is_tolerated]

    element, barred = _ports_elements_and_rules(graph)
    turns = table(MOTION, len(arcs), x=before["x"], y=before["y"], yaw=before["yaw"], turn=angle)
    turns["element"] = np.maximum(element[arcs["tail"]], element[arcs["head"]])
    turns["manoeuvre"] = Manoeuvre.TURNING

    # Which way a vehicle takes a half turn at the start of a route depends on the noise in its yaw.
    # And where the graph goes the long way round to save steering, such a start need not.
    is_free = (barred[arcs["tail"]] | barred[arcs["head"]]) == 0
    other_way = turns[is_free & (abs(angle) > ALMOST_U_TURN)]
    other_way["turn"] -= np.copysign(math.tau, other_way["turn"])
    return joined((turns[abs(angle) > SAME_HEADING], other_way))


def _ports_elements_and_rules(graph: Graph) -> tuple[Array, Array]:
    """Return for each port the `element` that it lies on, and the senses that are barred there.

    A port that no lane meets, as at rest in a required heading, has the element -1.
    """
    arcs = graph.network.arcs
    drives = arcs[arcs["kind"] < PASS]
    element = np.full(len(graph.network.first_arc) - 1, -1)
    element[drives["tail"]] = element[drives["head"]] = drives["edge"]
    barred = np.zeros(len(element), np.uint8)
    for ends in (graph.departures.records, graph.arrivals.records):
        element[ends["vertex"]] = len(graph.places.edge_ids) + ends["node"]
        barred[ends["vertex"]] = ends["barred"]
    return element, barred
