"""Decide how far to release a goal's order.

The base should be short, as only the horizon can be rerouted without a stop. But a vehicle brakes
for the end of its base. So the base reaches just beyond the braking distance, plus some lead.
"""

from basp_planner.vda5050.channel import Channel
from basp_planner.vda5050.session.delivery import RESEND_INTERVAL, OrderDelivery


def next_base_end(
    delivery: OrderDelivery,
    channel: Channel,
    deceleration: float,
    max_jerk: float | None,
    now: float,
) -> int:
    """Return the last waypoint to release by `now`, to a vehicle that brakes at `deceleration` [m/s^2].

    With a `max_jerk` [m/s^3], its braking takes time to build up and to fade.
    """
    # No update follows until the last is echoed, which may take the vehicle's state interval.
    lead = channel.settings.release_lead + channel.factsheet.state_interval
    if max_jerk is not None:
        # This time, multiplied by the speed, is the further braking distance.
        lead += deceleration / (2 * max_jerk)
    base_end = _first_beyond_braking(delivery, deceleration, lead, now)
    is_state_after_update = channel.heard_at > delivery.sent_at + RESEND_INTERVAL
    if channel.state and channel.state.requests_base and is_state_after_update:
        one_more = min(delivery.base_end + 1, delivery.order.last_index)
        return max(base_end, one_more)
    return base_end


def _first_beyond_braking(
    delivery: OrderDelivery, deceleration: float, lead: float, now: float
) -> int:
    """Return the first waypoint at which the vehicle could stop after `lead` [s] more at the legs' caps."""
    order = delivery.order
    driven = delivery.progress.distance(now)
    speed = 0.0
    for index in range(delivery.progress.passed + 1, order.last_index):
        speed = max(speed, order.legs[index - 1].max_speed)
        # It can round a corner only if it may go on from there.
        room = order.distances[index] - order.waypoints[index].deviation - driven
        braking_distance = speed**2 / (2 * deceleration)
        if room >= speed * lead + braking_distance:
            return index
    return order.last_index
