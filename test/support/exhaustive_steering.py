"""An exhaustive search for a vehicle with a steering rate, which drives lines and arcs as drawn.

Like `exhaustive`, whose moves it uses, it shares no code with the planner.
"""

import math

from support.exhaustive import DEFAULTS, STOP, moves_of, pieces_of, time_of, turning_time


def quickest_steered(
    document, limits, start, goal, yaws=(None, None), below=math.inf, most_edges=40
):
    """Return the least time under `below` between two nodes at rest, or None.

    `yaws` are the headings at the start and at the goal, where None is any.
    """
    vehicle = DEFAULTS | limits
    rate = vehicle["max_steering_rate"]
    max_angle = vehicle.get("max_steering_angle") or math.pi / 2
    nodes = {node["id"]: node for node in document["nodes"]}
    start_yaw, goal_yaw = (
        nodes[name].get("required_heading") if yaw is None else yaw
        for name, yaw in zip((start, goal), yaws, strict=True)
    )
    best = below

    def wheel_on(move):
        return math.atan(vehicle["wheelbase"] * move.curvature) * (-1 if move.reverse else 1)

    def turned(node, ways, change):
        """Return each (time, wheel) that a change of yaw can lead to, from any of these."""
        short = math.remainder(change, math.tau)
        if abs(short) <= vehicle["heading_tolerance"]:
            return ways
        may_turn = vehicle["turn_in_place"] and nodes[node].get("turn_in_place", True)
        if not may_turn or max_angle < math.pi / 2:
            return []
        return [
            (time + abs(side - wheel) / rate + turning_time(abs(angle), vehicle), side)
            for time, wheel in ways
            for angle in (short, short - math.copysign(math.tau, short))
            for side in [math.copysign(math.pi / 2, angle)]
        ]

    def drive(pieces, wait, ways, move, count):
        """Steer for a move in the quickest of these ways, drive it, and try all that may follow."""
        nonlocal best
        wait += min((t + abs(wheel_on(move) - wheel) / rate for t, wheel in ways), default=math.inf)
        wait += move.edge.get("dwell", 0) + move.edge.get("penalty", 0)
        pieces = pieces + pieces_of(move, vehicle, 0.0, move.length)
        if count > most_edges or wait + time_of(pieces, 0, None) >= best:
            return
        node, arrived = move.head, [(0.0, wheel_on(move))]
        if node == goal:
            ways = arrived if goal_yaw is None else turned(node, arrived, goal_yaw - move.yaw_out)
            best = min([best, *(wait + time_of(pieces, 0, 0) + time for time, _ in ways)])
        required = nodes[node].get("required_heading", move.yaw_out)
        in_heading = turned(node, arrived, required - move.yaw_out)
        for after in moves:
            if after.tail == node:
                ways = turned(node, in_heading, after.yaw_in - required)
                runs_on = ways == arrived and after.reverse == move.reverse
                runs_on &= (
                    abs(after.curvature - move.curvature) < 1e-9 and "dwell" not in after.edge
                )
                drive(pieces + [STOP] * (not runs_on), wait, ways, after, count + 1)

    moves = [move for move in moves_of(document, vehicle) if abs(wheel_on(move)) <= max_angle]
    for move in moves:
        if move.tail == start:
            change = 0.0 if start_yaw is None else move.yaw_in - start_yaw
            drive([STOP], 0.0, turned(start, [(0.0, 0.0)], change), move, 1)
    return best if best < below else None
