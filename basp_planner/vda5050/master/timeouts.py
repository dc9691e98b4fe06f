"""Decide how long a mission waits for a vehicle that a `Hindrance` holds up. `Master` asks in each cycle."""

from basp_planner.model.drive import StopReason
from basp_planner.vda5050.channel import Channel
from basp_planner.vda5050.hindrance import Hindrance
from basp_planner.vda5050.session.delivery import OrderDelivery


def goal_timeout(
    hindrance: Hindrance, delivery: OrderDelivery | None, now: float, waiting_since: float
) -> StopReason | None:
    """Return why a goal ends now, or None if it waits. It has wanted an order since `waiting_since` [s]."""
    why = hindrance.why
    if now < hindrance.deadline:
        return None
    if not hindrance.is_absence:
        return why
    if delivery:
        node_id = delivery.order.nodes[delivery.base_end]["nodeId"]
        message = f"{why.message}; it may drive on to {node_id!r}, the end of its base"
        return why._replace(message=message)
    return None if now < waiting_since + hindrance.grace_period else why


def route_timeout(
    hindrance: Hindrance,
    delivery: OrderDelivery | None,
    channel: Channel,
    now: float,
    expiry: float,
) -> StopReason | None:
    """Return why a given route, which must be sent before `expiry` [s], ends now, or None if it waits.

    A fully released order needs nothing more from here, so it is followed through an outage.
    """
    if not hindrance.is_absence and now >= hindrance.deadline:
        return hindrance.why
    has_left = delivery and delivery.is_sent and (delivery.is_accepted or not channel.broker_fault)
    if has_left or channel.is_unheard or now < expiry:
        return None
    return StopReason("NOT_SENT", f"the order was dropped: {hindrance.why.message}")
