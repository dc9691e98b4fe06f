"""How far a vehicle has got with an order, and how the order has ended."""

import math

import numpy as np

from basp_planner.model.drive import StopReason
from basp_planner.vda5050.json_object import printable
from basp_planner.vda5050.order import Order
from basp_planner.vda5050.state import StateMessage, describe_errors

ARRIVED = StopReason("SUCCESS", "arrived")
_ENTERED = 0.05  # [m] from a node at which a vehicle at rest is inside the next edge


class OrderProgress:
    """The vehicle has `passed` a waypoint, and is `into` [m] the next leg."""

    def __init__(self, order: Order, before: StateMessage | None) -> None:
        self._order, self.passed, self.into = order, 0, 0.0
        self._driving, self._reported_at = False, 0.0
        self._old_actions = set(before.actions) if before else set()
        self._knows_old_actions = before is not None
        self._finished: set[str] = set()

    def observe(self, state: StateMessage, base: int, now: float) -> None:
        """Take a state that echoes the order, of which `base` is the last released waypoint."""
        if state.has_instant_list and not self._knows_old_actions:  # that list outlasts orders
            self._old_actions, self._knows_old_actions = set(state.instant_actions), True
        order, number = self._order, state.last_sequence // 2
        # A node is passed once both the last node and the list say so. The first may still be that
        # of the order before, and vda5050-sdk drops the nodes ahead of an update from the second.
        if not (0 <= number <= base and self._is_at(state, number)):
            number = 0
        if state.nodes:
            number = min(number, min(sequence for sequence, *_ in state.nodes) // 2 - 1)
        self.passed, self.into = max(self.passed, min(number, base)), 0.0
        if state.pose and self.passed < base:
            ahead, length = order.points[self.passed + 1], order.legs[self.passed].length
            self.into = max(length - math.dist(state.pose[:2], (ahead.x, ahead.y)), 0.0)
        self._driving, self._reported_at = state.driving and self.passed < base, now
        self._finished |= {
            name
            for name, action in state.actions.items()
            if action.status == "FINISHED" and name not in self._old_actions
        }

    def _is_at(self, state: StateMessage, number: int) -> bool:
        return (state.last_sequence, state.last_node) == (
            2 * number,
            self._order.nodes[number]["nodeId"],
        )

    @property
    def is_inside_leg(self) -> bool:
        """Whether it has left the waypoint that it passed last."""
        return self._driving or self.into > _ENTERED

    def distance(self, now: float) -> float:
        """Return the furthest [m] along the order that it can be, as it reports each node."""
        order, into = self._order, self.into
        if self._driving:
            leg = order.legs[self.passed]
            into = min(into + leg.max_speed * (now - self._reported_at), leg.length)
        return order.distances[self.passed] + into

    def planned_time(self, now: float) -> float:
        """Return the time [s] at which the plan is where the vehicle is."""
        near = slice(self.passed, self.passed + 2)
        times, distances = (
            [point.time for point in self._order.points[near]],
            self._order.distances[near],
        )
        return float(np.interp(self.distance(now), distances, times))

    def has_done(self, number: int) -> bool:
        """Whether the actions of a waypoint have finished."""
        return all(
            action["actionId"] in self._finished for action in self._order.nodes[number]["actions"]
        )

    def failure(self, state: StateMessage, base: int) -> StopReason | None:
        """Return why the order will not go on, by a state that echoes `base`."""
        cancels = (
            a
            for name, a in state.instant_actions.items()
            if name not in self._old_actions and a.type == "cancelOrder"
        )
        is_idle = not (state.nodes or state.has_edges or state.driving)
        if (is_idle and self.passed < base) or any(a.status != "FAILED" for a in cancels):
            words = f": {state.error_summary}" if state.errors else ""
            return StopReason("CANCELLED", f"the vehicle dropped the order{words}")
        if critical := [error for error in state.errors if error.level == "CRITICAL"]:
            return StopReason("VEHICLE_ERROR", describe_errors(critical))
        order, listed = self._order, state.actions
        for item in (*order.nodes[: base + 1], *order.edges[:base]):
            for action in item["actions"]:
                reported = listed.get(action["actionId"])
                matters = action["blockingType"] != "NONE" or item is order.nodes[-1]
                if matters and reported and reported.status in ("FAILED", "RETRIABLE"):
                    own = [error for error in state.errors if error.refers_to(action["actionId"])]
                    words = describe_errors(own) or reported.result or "it gives no reason"
                    return StopReason(
                        "ACTION_FAILED", f"the action {action['actionType']!r} failed: {words}"
                    )
        return None

    def straying(self, state: StateMessage, limit: float) -> StopReason | None:
        """Return why to stop a vehicle that is surely over `limit` [m] from the legs around it."""
        order, pose = self._order, state.pose
        near = range(max(self.passed - 1, 0), min(self.passed + 2, order.last))
        if not (pose and near):
            return None
        for number in near:  # a curve lies within the ellipse whose foci are its ends
            ends = order.points[number : number + 2]
            detour = sum(math.dist(pose[:2], (end.x, end.y)) - end.deviation for end in ends)
            if detour <= order.legs[number].length + 2 * limit:
                return None
        where = f"({pose.x:.2f}, {pose.y:.2f})"
        return StopReason(
            "TRACKING_ERROR", f"the vehicle is at {where}, over {limit:g} m off its route"
        )

    def is_at_end(self, state: StateMessage) -> bool:
        """Whether a state has the vehicle at rest on the last node, with nothing left to drive."""
        is_idle = not (state.nodes or state.has_edges or state.driving)
        return is_idle and self._is_at(state, self._order.last)

    def arrival(self, state: StateMessage, tolerance: float) -> StopReason | None:
        """Return how the order ends, by a state `is_at_end`, or None while actions are left."""
        goal = self._order.points[-1]
        gap = math.dist(state.pose[:2], (goal.x, goal.y)) if state.pose else 0.0
        if gap > tolerance + goal.deviation or not state.localised:
            where = f"{gap:.2f} m from it" if state.localised else "with no known position"
            return StopReason(
                "TRACKING_ERROR", f"the vehicle reports {printable(goal.id)!r} as reached, {where}"
            )
        return ARRIVED if self.has_done(self._order.last) else None
