"""What a master control's vehicle is doing, in the terms of DriveStatus."""

from basp_planner.model.drive import Status, StopReason
from basp_planner.vda5050.json_object import printable
from basp_planner.vda5050.master.control import Master
from basp_planner.vda5050.state import StateMessage


def status_of(master: Master) -> Status:
    """Return the master's status."""
    state, delivery = master.channel.state, master.last_delivery
    is_ours = bool(state and delivery and state.order_id == delivery.order.id)
    if delivery and (is_ours or master.delivery):
        last, ahead = delivery.order.nodes_around(delivery.progress.passed)
    else:
        last, ahead = (
            (printable(state.last_node), min(state.nodes, default=(0, ""))[1])
            if state
            else ("", "")
        )
    if master.mission or master.cancellation:
        return Status(*_at_work(master), master.route_id, last, ahead)
    if (
        state
        and state.has_order
        and not (is_ours and master.outcome and master.outcome.reason == "SUCCESS")
    ):
        if is_ours and master.outcome and (master.hindrance or not state.driving):
            return Status("STOPPED", master.outcome, master.route_id, last, ahead)
        if is_ours or not _was_refused(master):
            return Status(*_untracked(master, state), printable(state.order_id), last, ahead)
    hindrance = master.hindrance and master.hindrance.why
    if state is None and master.hindrance and master.now < master.hindrance.deadline:
        hindrance = None  # it has only just started
    if master.outcome and master.outcome.reason != "SUCCESS":
        return Status("STOPPED", master.outcome, master.route_id, last, ahead)
    return Status(
        "ARRIVED" if master.outcome else "IDLE", hindrance or None, master.route_id, last, ahead
    )


def _at_work(master: Master) -> tuple[str, StopReason | None]:
    hindrance, delivery = master.hindrance, master.delivery
    is_blind = master.channel.is_unheard and delivery
    if hindrance and not is_blind and (hindrance.is_absence or not master.cancellation):
        return (
            "STOPPED" if delivery and master.now >= hindrance.deadline else "WAITING",
            hindrance.why,
        )
    if master.planner_startup and not (delivery or master.cancellation):
        return "WAITING", master.planner_startup
    if master.cancellation:
        return "BRAKING", master.stopping or (None if master.mission else master.outcome)
    return "DRIVING" if delivery and delivery.is_accepted else "PLANNING", None


def _was_refused(master: Master) -> bool:
    """Whether the last mission has just failed on a vehicle that stands still with another order."""
    state = master.channel.state
    return bool(
        master.outcome and master.outcome.reason != "SUCCESS" and state and not state.driving
    )


def _untracked(master: Master, state: StateMessage) -> tuple[str, StopReason | None]:
    """Return the state of a vehicle with an order that no goal is waiting for, as after a restart."""
    if hindrance := master.hindrance:
        return "WAITING" if master.now < hindrance.deadline else "STOPPED", hindrance.why
    if state.driving or not state.nodes or any(released for *_, released in state.nodes):
        return "DRIVING", StopReason(
            "UNTRACKED", "the vehicle has an order that no goal is waiting for"
        )
    return "STOPPED", StopReason(
        "UNTRACKED", "the vehicle waits at the end of an earlier order's base"
    )
