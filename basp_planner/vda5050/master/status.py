"""Sum up what a `Master` and its vehicle are doing, in the terms of the message DriveStatus.

An order is *untracked* if the vehicle has it and no mission waits for it, as after a restart.
"""

from typing import NamedTuple

from basp_planner.model.drive import Status, StopReason
from basp_planner.vda5050.hindrance import Hindrance
from basp_planner.vda5050.json_object import printable
from basp_planner.vda5050.master.control import Master
from basp_planner.vda5050.state import StateMessage

_UNTRACKED_DRIVING = StopReason("UNTRACKED", "the vehicle has an order that no goal is waiting for")
_UNTRACKED_STANDING = StopReason(
    "UNTRACKED", "the vehicle waits at the end of an earlier order's base"
)


class _DriveState(NamedTuple):
    """The name of a state of DriveStatus, with its reason."""

    name: str
    why: StopReason | None = None


def status_of(master: Master) -> Status:
    """Return the master's status."""
    state = master.channel.state
    route_id = master.router.route_id
    if master.mission or master.session.is_cancelling:
        drive_state = _working(master)
    elif state and _shows_untracked_order(master, state):
        drive_state = _untracked(master, state)
        route_id = printable(state.order_id)
    else:
        drive_state = _resting(master)
    last_node, next_node = _nodes_around(master)
    return Status(drive_state.name, drive_state.why, route_id, last_node, next_node)


def _working(master: Master) -> _DriveState:
    """Return the state during a mission or a cancel."""
    hindrance = master.hindrance
    delivery = master.session.delivery
    is_cancelling = master.session.is_cancelling
    is_sending_blind = delivery is not None and master.channel.is_unheard
    if hindrance and not is_sending_blind and (hindrance.is_absence or not is_cancelling):
        return (
            _hindered(hindrance, master.now) if delivery else _DriveState("WAITING", hindrance.why)
        )
    if is_cancelling:
        return _DriveState("BRAKING", master.stopping if master.mission else master.outcome)
    if master.planner_startup and not delivery:
        return _DriveState("WAITING", master.planner_startup)
    return _DriveState("DRIVING" if delivery and delivery.is_accepted else "PLANNING")


def _shows_untracked_order(master: Master, state: StateMessage) -> bool:
    """Whether the vehicle has an order that says more than the last mission's outcome does."""
    outcome = master.outcome
    if not state.has_order:
        return False
    if not outcome:
        return True
    has_succeeded = outcome.reason == "SUCCESS"
    if _has_our_last_order(master):
        return not has_succeeded and state.driving and not master.hindrance
    # A mission that fails on a vehicle at rest with another order was refused, and that is the news.
    return has_succeeded or state.driving


def _untracked(master: Master, state: StateMessage) -> _DriveState:
    if master.hindrance:
        return _hindered(master.hindrance, master.now)
    if state.driving or state.has_released_nodes or not state.nodes:
        return _DriveState("DRIVING", _UNTRACKED_DRIVING)
    return _DriveState("STOPPED", _UNTRACKED_STANDING)


def _resting(master: Master) -> _DriveState:
    """Return the state between missions: the last one's outcome, or what would hold up the next."""
    outcome = master.outcome
    if outcome and outcome.reason != "SUCCESS":
        return _DriveState("STOPPED", outcome)
    name = "ARRIVED" if outcome else "IDLE"
    hindrance = master.hindrance
    if not hindrance:
        return _DriveState(name)
    has_just_started = master.channel.state is None and master.now < hindrance.deadline
    return _DriveState(name, None if has_just_started else hindrance.why)


def _hindered(hindrance: Hindrance, now: float) -> _DriveState:
    return _DriveState("WAITING" if now < hindrance.deadline else "STOPPED", hindrance.why)


def _nodes_around(master: Master) -> tuple[str, str]:
    """Return the ids of the node that the vehicle passed last, and of its next."""
    delivery = master.session.last_delivery
    if delivery and (master.session.delivery or _has_our_last_order(master)):
        return delivery.order.roadmap_nodes_around(delivery.progress.passed)
    state = master.channel.state
    if not state:
        return "", ""
    next_node_id = min(state.nodes).node_id if state.nodes else ""
    return printable(state.last_node_id), next_node_id


def _has_our_last_order(master: Master) -> bool:
    state = master.channel.state
    delivery = master.session.last_delivery
    return bool(state and delivery and state.order_id == delivery.order.id)
