"""When a hindrance ends an mission."""

from basp_planner.model.drive import StopReason
from basp_planner.vda5050.channel import Channel, Hindrance
from basp_planner.vda5050.session.delivery import OrderDelivery


def end_of_goal(
    hindrance: Hindrance, delivery: OrderDelivery | None, now: float, began: float
) -> StopReason | None:
    """Return why a goal that `began` [s] ends now, or None if it waits."""
    why = hindrance.why
    is_new = not delivery and now < began + hindrance.grace
    if now < hindrance.deadline or (hindrance.is_absence and is_new):
        return None
    if hindrance.is_absence and delivery:
        end = delivery.order.nodes[delivery.base]["nodeId"]
        return why._replace(
            message=f"{why.message}; it may drive on to {end!r}, the end of its base"
        )
    return why


def end_of_route(
    hindrance: Hindrance,
    delivery: OrderDelivery | None,
    channel: Channel,
    now: float,
    expiry: float,
) -> StopReason | None:
    """Return why a given route, which must be sent before `expiry` [s], ends now, or None.

    A fully released order needs nothing more from here, so it is followed through an outage.
    """
    if not hindrance.is_absence and now >= hindrance.deadline:
        return hindrance.why
    is_out = delivery and delivery.is_sent and (delivery.is_accepted or not channel.broker_fault)
    if is_out or channel.is_unheard or now < expiry:
        return None
    return StopReason("NOT_SENT", f"the order was dropped: {hindrance.why.message}")
