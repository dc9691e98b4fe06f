"""Translate the follower's state into the terms of the DriveStatus message.

The message tells more than `FollowerState` does: it has WAITING for a vehicle that is paused or
blocked, and it tells an idle follower that has ARRIVED from one that has STOPPED.
"""

from basp_planner.driving.follower import Follower, FollowerState
from basp_planner.model.drive import Status, StopReason

_NOTICEABLE_BLOCK = 0.5  # [s] for which the base must stand before it is shown as blocked
_REPLANNING = StopReason("REPLANNING", "its route has changed or closed; it plans again from rest")
_BLOCKED = StopReason(
    "BLOCKED", "the base does not follow its commands; the drive goes on when it does"
)


def status_of(follower: Follower) -> Status:
    """Return the follower's status."""
    state, reason = _state_and_reason(follower)
    execution = follower.last_execution
    if execution is None:
        return Status(state, reason)
    last_node, next_node = execution.route.nodes_around(execution.tracker.s)
    return Status(state, reason, execution.route.route_id, last_node, next_node)


def reason_to_wait(follower: Follower) -> StopReason | None:
    """Return what holds the vehicle without ending its drive, if anything does."""
    if hold := follower.speed_control.hold:
        return hold
    execution = follower.execution
    if execution and execution.tracker.predictor.override.blocked_for > _NOTICEABLE_BLOCK:
        return _BLOCKED
    return None


def _state_and_reason(follower: Follower) -> tuple[str, StopReason | None]:
    state = follower.state
    if state is FollowerState.STOPPING:
        return "BRAKING", follower.stop_reason
    if state is FollowerState.BRAKING_TO_REPLAN:
        return "BRAKING", _REPLANNING
    wait = reason_to_wait(follower)
    if state is FollowerState.DRIVING:
        return ("WAITING", wait) if wait else ("DRIVING", None)
    if state is FollowerState.PLANNING:
        wait = follower.planner_startup or wait
        return ("WAITING", wait) if wait else ("PLANNING", None)
    outcome = follower.last_outcome
    if outcome is None:
        return "IDLE", wait
    return ("ARRIVED", wait) if outcome.reason == "SUCCESS" else ("STOPPED", outcome)
