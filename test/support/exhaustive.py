"""An exhaustive search that shares no code with the planner. It reads native documents.

It tries every sequence of edges and gears as drawn, and times each from scratch. An edge's
penalty is added as the vehicle enters it, so a "time" here includes penalties.
"""

import math
from typing import NamedTuple

DEFAULTS = {
    "max_speed": 1.7,
    "max_acceleration": 0.28,
    "max_deceleration": 0.19,
    "max_lateral_acceleration": 0.56,
    "max_angular_speed": 1.0,
    "max_angular_acceleration": 1.0,
    "max_reverse_speed": 0.5,
    "turn_in_place": True,
    "heading_tolerance": 0.01,
}
NO_STEERING = {"wheelbase": 0.0, "max_steering_rate": math.inf, "max_steering_angle": None}


class Move(NamedTuple):
    """One edge, a line or a single arc, in one direction and gear."""

    edge: dict
    tail: str
    head: str
    flipped: bool
    reverse: bool
    length: float
    curvature: float
    yaw_in: float

    @property
    def yaw_out(self):
        return self.yaw_in + self.curvature * self.length


def moves_of(document, vehicle):
    places = {node["id"]: (node["x"], node["y"]) for node in document["nodes"]}
    for edge in document["edges"]:
        (x0, y0), (x1, y1) = places[edge["from"]], places[edge["to"]]
        length, curvature, heading = math.hypot(x1 - x0, y1 - y0), 0.0, math.atan2(y1 - y0, x1 - x0)
        if curve := edge.get("curve"):
            (arc,) = curve["segments"]
            length, curvature, heading = arc["length"], arc["curvature"], curve["start_heading"]
        ways = [(edge["from"], edge["to"], False, curvature, heading)]
        if edge.get("two_way"):
            ways.append(
                (edge["to"], edge["from"], True, -curvature, heading + curvature * length + math.pi)
            )
        gears = {"forward": [False], "backward": [True], "either": [False, True]}[
            edge.get("driving", "forward")
        ]
        for tail, head, flipped, bend, direction in ways:
            for reverse in gears:
                if not reverse or vehicle["max_reverse_speed"]:
                    yield Move(
                        edge,
                        tail,
                        head,
                        flipped,
                        reverse,
                        length,
                        bend,
                        direction + math.pi * reverse,
                    )


def pieces_of(move, vehicle, begin, end):
    """Return (length, lowest speed, highest speed, acceleration, deceleration) along part of a move."""
    zones = [
        (sorted(move.length - z[key] if move.flipped else z[key] for key in ("start", "end")), z)
        for z in move.edge.get("zones", [])
    ]
    cuts = sorted({begin, end, *(s for span, _ in zones for s in span if begin < s < end)})
    bend = abs(move.curvature) or 1e-30
    pieces = []
    for low, high in zip(cuts, cuts[1:], strict=False):
        rules = [vehicle, move.edge, *(z for (a, b), z in zones if a <= (low + high) / 2 <= b)]
        least = {key: min(rule.get(key, math.inf) for rule in rules) for key in DEFAULTS}
        top = min(
            least["max_speed"],
            math.sqrt(least["max_lateral_acceleration"] / bend),
            least["max_angular_speed"] / bend,
        )
        top = min(top, vehicle["max_reverse_speed"]) if move.reverse else top
        floor = max(rule.get("min_speed", 0) for rule in rules)
        pieces.append(
            (high - low, floor, top, least["max_acceleration"], least["max_deceleration"])
        )
    return pieces


STOP_KIND = 4
STOP = (0.0, 0.0, 0.0, 1.0, 1.0)


def time_of(pieces, start_speed, goal_speed):
    """Return the least time over `pieces`. A goal speed of None leaves the end free."""
    v = [start_speed] + [math.inf] * len(pieces)
    v[-1] = v[-1] if goal_speed is None else min(v[-1], goal_speed)
    for i, (length, _, top, up, _) in enumerate(pieces):
        v[i] = min(v[i], top)
        v[i + 1] = min(v[i + 1], top, math.sqrt(v[i] ** 2 + 2 * up * length))
    for i, (length, _, _, _, down) in reversed(list(enumerate(pieces))):
        v[i] = min(v[i], math.sqrt(v[i + 1] ** 2 + 2 * down * length))
    if v[0] < start_speed - 1e-9 or (goal_speed is not None and abs(v[-1] - goal_speed) > 1e-9):
        return math.inf
    total = 0.0
    for (length, floor, top, up, down), a, b in zip(pieces, v, v[1:], strict=False):
        if min(a, b) < floor - 1e-9:
            return math.inf
        if length:
            peak = min(
                top, math.sqrt((2 * up * down * length + down * a**2 + up * b**2) / (up + down))
            )
            cruise = length - (peak**2 - a**2) / (2 * up) - (peak**2 - b**2) / (2 * down)
            total += (peak - a) / up + (peak - b) / down + cruise / peak
    return total


def turning_time(angle, vehicle):
    rate, change = vehicle["max_angular_speed"], vehicle["max_angular_acceleration"]
    return (
        2 * math.sqrt(angle / change) if angle < rate**2 / change else angle / rate + rate / change
    )


def full_lock(vehicle):
    return min(vehicle["max_steering_angle"] or math.inf, math.pi / 2)


def wheel_angle(move, vehicle):
    return math.atan(vehicle["wheelbase"] * move.curvature) * (-1 if move.reverse else 1)


def _joins(before, after, vehicle, can_turn):
    """Yield the quickest way from one move to the next, if there is one: (pieces between, wait)."""
    change = math.remainder(after.yaw_in - before.yaw_out, math.tau)
    dwell, same_gear = after.edge.get("dwell", 0), before.reverse == after.reverse
    first, last = wheel_angle(before, vehicle), wheel_angle(after, vehicle)
    rate, lock = vehicle["max_steering_rate"], full_lock(vehicle)
    if abs(change) <= vehicle["heading_tolerance"]:
        steering = abs(last - first) / rate
        yield [] if same_gear and not dwell and steering < 1e-9 else [STOP], dwell + steering
    elif can_turn:
        waits = []
        for side, angle in ((lock, change % math.tau), (-lock, -change % math.tau)):
            steering = (abs(side - first) + abs(last - side)) / rate
            waits.append(steering + turning_time(angle, vehicle))
        yield [STOP], dwell + min(waits)


def quickest(
    document,
    limits,
    start,
    goal,
    start_speed=0.0,
    goal_speed=0.0,
    via=(),
    below=math.inf,
    most_edges=40,
):
    """Return the least time under `below`, or None. `start` is a node, or a Move and a distance."""
    vehicle = DEFAULTS | NO_STEERING | limits
    lock = full_lock(vehicle)
    vehicle["turn_in_place"] &= lock >= 1.57
    moves = [
        move for move in moves_of(document, vehicle) if abs(wheel_angle(move, vehicle)) <= lock
    ]
    fixed = {node["id"] for node in document["nodes"] if not node.get("turn_in_place", True)}
    best = below

    def visit(pieces, wait, move, begin, via, count):
        nonlocal best
        wait += move.edge.get("penalty", 0)
        whole = pieces + pieces_of(move, vehicle, begin, move.length)
        if count > most_edges or wait + time_of(whole, abs(start_speed), None) >= best:
            return
        while via and via[0] == move.head:
            via = via[1:]
        if move.head == goal and not via and (not goal_speed or move.reverse == (goal_speed < 0)):
            best = min(best, wait + time_of(whole, abs(start_speed), abs(goal_speed)))
        for after in moves:
            if after.tail == move.head:
                for between, pause in _joins(
                    move, after, vehicle, vehicle["turn_in_place"] and move.head not in fixed
                ):
                    visit(whole + between, wait + pause, after, 0.0, via, count + 1)

    if not isinstance(start, str):
        visit([], 0, *start, via, 1)
    else:
        while via and via[0] == start:
            via = via[1:]
        for move in moves:
            if move.tail == start and (not start_speed or move.reverse == (start_speed < 0)):
                dwell = move.edge.get("dwell", 0)
                steering = 0 if start_speed else abs(wheel_angle(move, vehicle))
                wait = dwell + steering / vehicle["max_steering_rate"]
                visit([STOP] if dwell else [], wait, move, 0.0, via, 1)
    return best if best < below else None


def quickest_over_arcs(network, starts, goals, below, penalties=None):
    """Return the least time under `below` between END records on vertices, trying every chain of arcs.

    `penalties` are by edge number.
    """
    best = below

    def visit(vertex, pieces, wait, still, edge):
        """`edge` is the one that the vehicle is inside, or -1 at a node."""
        nonlocal best
        if wait + time_of(pieces, 0, None) >= best:
            return
        for goal in goals[goals["vertex"] == vertex]:
            best = min(best, wait + time_of(pieces, 0, 0) + goal["wait"])
        for arc in network.arcs[network.first_arc[vertex] : network.first_arc[vertex + 1]]:
            rows = network.pieces[arc["first"] : arc["first"] + arc["count"]].tolist()
            more = [(s, low**0.5, top**0.5, up / 2, down / 2) for s, top, low, up, down in rows]
            stops = arc["kind"] >= STOP_KIND or arc["wait"] > 0
            if more or arc["head"] not in still:
                at_rest = set() if more else still | {vertex}
                enters = penalties and edge < 0 <= arc["edge"]
                added = arc["wait"] + (penalties[arc["edge"]] if enters else 0)
                inside = -1 if arc["node"] >= 0 else max(edge, arc["edge"])
                visit(
                    arc["head"], pieces + [STOP] * int(stops) + more, wait + added, at_rest, inside
                )

    for start in starts:
        visit(start["vertex"], [], float(start["wait"]), set(), -1)
    return best if best < below else None
