"""Read from a vehicle's states how far it has got with an order, and whether it has arrived or failed.

`delivery` passes on only the states that echo the order.
"""

import math

import numpy as np

from basp_planner.model.drive import StopReason
from basp_planner.model.itinerary import Waypoint
from basp_planner.model.pose import Pose
from basp_planner.vda5050.json_object import printable
from basp_planner.vda5050.order import Order
from basp_planner.vda5050.state import NO_REASON, StateMessage, describe_errors

_ARRIVED = StopReason("SUCCESS", "arrived")
_INSIDE_LEG = 0.05  # [m] past a node, beyond which a vehicle at rest is inside the next leg


class OrderProgress:
    """The vehicle's place along one order, and the actions that it has finished.

    `state_before` is the vehicle's last state from before the order, if there was one.

    Attributes:
        passed: The index of the last waypoint that the vehicle has passed. It never falls.
    """

    def __init__(self, order: Order, state_before: StateMessage | None) -> None:
        self.passed = 0
        self._order = order
        self._distance_into_leg = 0.0  # [m] beyond that waypoint
        self._is_driving = False
        self._observed_at = 0.0  # [s]
        self._old_action_ids = set(state_before.actions) if state_before else set()
        self._knows_old_actions = state_before is not None
        self._finished_action_ids: set[str] = set()

    def observe(self, state: StateMessage, base_end: int, now: float) -> None:
        """Take a state that echoes an update which released up to waypoint `base_end`."""
        if state.has_instant_list and not self._knows_old_actions:  # that list outlasts orders
            self._old_action_ids = set(state.instant_actions)
            self._knows_old_actions = True
        self.passed = max(self.passed, self._passed_in(state, base_end))
        has_leg_to_drive = self.passed < base_end
        self._distance_into_leg = 0.0
        if state.pose and has_leg_to_drive:
            left = _distance(state.pose, self._order.waypoints[self.passed + 1])
            self._distance_into_leg = max(self._order.legs[self.passed].length - left, 0.0)
        self._is_driving = state.driving and has_leg_to_drive
        self._observed_at = now
        self._finished_action_ids |= {
            action_id
            for action_id, action in state.actions.items()
            if action.status == "FINISHED" and action_id not in self._old_action_ids
        }

    def _passed_in(self, state: StateMessage, base_end: int) -> int:
        """Return the last waypoint that both a state's last node and its list of nodes show as passed.

        Neither is enough alone. The last node may still be that of the order before, and
        vda5050-sdk drops from the list the nodes that lie before an update.
        """
        index = state.last_sequence_id // 2
        if not (0 <= index <= base_end and self._is_last_node(state, index)):
            return 0
        if state.nodes:
            first_listed = min(node.sequence_id for node in state.nodes) // 2
            return min(index, first_listed - 1)
        return index

    def _is_last_node(self, state: StateMessage, index: int) -> bool:
        node_id = self._order.nodes[index]["nodeId"]
        return state.last_sequence_id == 2 * index and state.last_node_id == node_id

    @property
    def is_inside_leg(self) -> bool:
        """Whether the vehicle has left the waypoint that it passed last."""
        return self._is_driving or self._distance_into_leg > _INSIDE_LEG

    def distance(self, now: float) -> float:
        """Return the furthest [m] along the order that the vehicle can be. It reports each node."""
        into_leg = self._distance_into_leg
        if self._is_driving:
            leg = self._order.legs[self.passed]
            into_leg = min(into_leg + leg.max_speed * (now - self._observed_at), leg.length)
        return self._order.distances[self.passed] + into_leg

    def time_remaining(self, now: float) -> float:
        """Return the time [s] that the plan takes from the vehicle's place to the order's end."""
        order = self._order
        leg_ends = slice(self.passed, self.passed + 2)
        times = [waypoint.time for waypoint in order.waypoints[leg_ends]]
        time_here = float(np.interp(self.distance(now), order.distances[leg_ends], times))
        return order.waypoints[-1].time - time_here

    @property
    def has_finished_last_actions(self) -> bool:
        """Whether all actions of the order's last node have finished."""
        actions = self._order.nodes[-1]["actions"]
        return all(action["actionId"] in self._finished_action_ids for action in actions)

    def failure(self, state: StateMessage, base_end: int) -> StopReason | None:
        """Return why the order will not go on, by a state that echoes `base_end`."""
        has_stopped_short = _has_nothing_to_drive(state) and self.passed < base_end
        if has_stopped_short or self._lists_new_cancel(state):
            errors = f": {state.error_summary}" if state.errors else ""
            return StopReason("CANCELLED", f"the vehicle dropped the order{errors}")
        if critical_errors := [error for error in state.errors if error.level == "CRITICAL"]:
            return StopReason("VEHICLE_ERROR", describe_errors(critical_errors))
        return self._action_failure(state, base_end)

    def _lists_new_cancel(self, state: StateMessage) -> bool:
        return any(
            action.type == "cancelOrder" and action.status != "FAILED"
            for action_id, action in state.instant_actions.items()
            if action_id not in self._old_action_ids
        )

    def _action_failure(self, state: StateMessage, base_end: int) -> StopReason | None:
        """Return the failure of a released action that blocks driving, or is on the last node."""
        order = self._order
        listed = state.actions
        for node_or_edge in (*order.nodes[: base_end + 1], *order.edges[:base_end]):
            for action in node_or_edge["actions"]:
                action_id = action["actionId"]
                reported = listed.get(action_id)
                matters = action["blockingType"] != "NONE" or node_or_edge is order.nodes[-1]
                if matters and reported and reported.has_failed:
                    errors = [error for error in state.errors if error.refers_to(action_id)]
                    cause = describe_errors(errors) or reported.result or NO_REASON
                    return StopReason(
                        "ACTION_FAILED", f"the action {action['actionType']!r} failed: {cause}"
                    )
        return None

    def off_route(self, state: StateMessage, limit: float) -> StopReason | None:
        """Return why to stop a vehicle that is surely over `limit` [m] from the legs around it."""
        order = self._order
        pose = state.pose
        nearby_legs = range(max(self.passed - 1, 0), min(self.passed + 2, order.last_index))
        if not (pose and nearby_legs):
            return None
        for index in nearby_legs:  # a curve lies within the ellipse whose foci are its ends
            ends = order.waypoints[index : index + 2]
            to_both_ends = sum(_distance(pose, end) - end.deviation for end in ends)
            if to_both_ends <= order.legs[index].length + 2 * limit:
                return None
        where = f"({pose.x:.2f}, {pose.y:.2f})"
        return StopReason(
            "TRACKING_ERROR", f"the vehicle is at {where}, over {limit:g} m off its route"
        )

    def is_at_end(self, state: StateMessage) -> bool:
        """Whether a state has the vehicle at rest on the last node, with nothing left to drive."""
        return _has_nothing_to_drive(state) and self._is_last_node(state, self._order.last_index)

    def arrival(self, state: StateMessage, tolerance: float) -> StopReason | None:
        """Return how the order ends, by a state that `is_at_end`, or None while actions are left.

        The vehicle may be `tolerance` [m] further from the goal than that node allows.
        """
        goal = self._order.waypoints[-1]
        gap = _distance(state.pose, goal) if state.pose else 0.0
        if gap > tolerance + goal.deviation or not state.localised:
            where = f"{gap:.2f} m from it" if state.localised else "with no known position"
            return StopReason(
                "TRACKING_ERROR", f"the vehicle reports {printable(goal.id)!r} as reached, {where}"
            )
        return _ARRIVED if self.has_finished_last_actions else None


def _has_nothing_to_drive(state: StateMessage) -> bool:
    return not (state.has_route or state.driving)


def _distance(pose: Pose, waypoint: Waypoint) -> float:
    return math.dist((pose.x, pose.y), (waypoint.x, waypoint.y))
