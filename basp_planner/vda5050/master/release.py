"""How far to release an order."""

from basp_planner.vda5050.channel import Channel
from basp_planner.vda5050.master.mission import Mission
from basp_planner.vda5050.order import Order
from basp_planner.vda5050.session.delivery import RESEND_INTERVAL, OrderDelivery

_ROUNDING = 1e-3  # [m] by which the sum of the legs' lengths may be off


def next_base(
    mission: Mission, delivery: OrderDelivery, channel: Channel, deceleration: float, now: float
) -> int:
    """Return the last waypoint that is to be released by `now`."""
    order, progress, wanted = delivery.order, delivery.progress, delivery.order.last
    if not mission.route:
        # No update follows until the last is echoed, which may take the vehicle's state interval.
        lead = channel.settings.release_lead + channel.factsheet.state_interval
        wanted = _beyond_braking(order, progress.passed, progress.distance(now), deceleration, lead)
        is_fresh = channel.heard_at > delivery.sent_at + RESEND_INTERVAL
        if channel.state and channel.state.requests_base and is_fresh:
            wanted = max(wanted, min(delivery.base + 1, order.last))
    while wanted and not is_within_limit(mission, order, wanted):
        wanted -= 1
    return wanted


def is_within_limit(mission: Mission, order: Order, number: int) -> bool:
    """Whether the mission's release limit allows a waypoint."""
    return order.distances[number] - mission.origin <= mission.release_limit + _ROUNDING


def _beyond_braking(
    order: Order, passed: int, distance: float, deceleration: float, lead: float
) -> int:
    """Return the first waypoint at which a vehicle could still stop after `lead` [s] more.

    It has `passed` a waypoint, is `distance` [m] along the order, and drives at the legs' caps.
    """
    base, speed = passed, 0.0
    while base < order.last:
        speed = max(speed, order.legs[base].max_speed)
        base += 1
        # It can round a corner only if it may go on from there.
        room = order.distances[base] - order.points[base].deviation - distance
        if room >= speed * lead + speed**2 / (2 * deceleration):
            break
    return base
