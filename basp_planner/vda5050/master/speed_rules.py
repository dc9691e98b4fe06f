"""Turn a speed cap and the vehicle's limits into what VDA 5050 can say.

The standard has no instant action for speed. A top speed goes into each edge of an order, and where
that cannot be done, the vehicle is held until the cap is lifted.
"""

import math

from basp_planner.model.conditions import Conditions
from basp_planner.model.drive import StopReason
from basp_planner.model.speed_control import SpeedControl
from basp_planner.model.vehicle import Vehicle
from basp_planner.vda5050.channel import Channel
from basp_planner.vda5050.master.order_limits import OrderLimits
from basp_planner.vda5050.session.delivery import OrderDelivery


class SpeedRules:
    """The limits of one vehicle's orders, and whether it must stand."""

    def __init__(self, channel: Channel) -> None:
        self._channel, self._control = channel, SpeedControl()
        self._cap = math.inf  # [m/s] the last above zero: a hold changes no order
        self._widest = {"max_speed": 0.0, "max_reverse_speed": 0.0}  # that the vehicle ever had
        self._uncapped = self._limits = OrderLimits()

    def update(self, control: SpeedControl, vehicle: Vehicle, conditions: Conditions) -> None:
        """Take what holds now. A top speed counts once it is lowered: until then the plan has it."""
        self._control, self._cap = control, control.cap or self._cap
        speeds, lowered = {}, conditions.lowered_limits
        for name, widest in self._widest.items():
            own = getattr(vehicle, name)
            self._widest[name] = max(widest, own)
            speeds[name] = min(own if 0 < own < widest else math.inf, lowered.get(name, math.inf))
        self._uncapped = OrderLimits(conditions, **speeds)

    def limits(self, can_be_capped: bool) -> OrderLimits:
        """Return the limits of an order. It is the same object for as long as nothing changes."""
        conditions, reverse = self._uncapped.conditions, self._uncapped.max_reverse_speed
        speed = min(self._uncapped.max_speed, self._cap if can_be_capped else math.inf)
        old = self._limits
        is_same = (speed, reverse) == (old.max_speed, old.max_reverse_speed)
        if not is_same or conditions is not old.conditions:
            self._limits = OrderLimits(conditions, speed, reverse)
        return self._limits

    def hold(self, given: OrderDelivery | None, is_tracked: bool) -> StopReason | None:
        """Return why the vehicle must stand, if it must.

        `given` is the order of a route, which is released whole.
        An order that no goal or route waits for is not `is_tracked`, and may have any speed.
        """
        if hold := self._control.hold:
            return hold
        legs_left = given.order.legs[given.progress.passed :] if given else []
        if any(leg.max_speed > self._cap for leg in legs_left):
            return self._cannot_cap("its route was released whole")
        if self._cap >= self._widest["max_speed"]:
            return None
        if not self._takes_speed_limits():
            return self._cannot_cap("its factsheet lists no speed limit for edges")
        state = self._channel.state
        if state and state.has_order and not is_tracked:
            return self._cannot_cap("no goal is waiting for its order")
        return None

    def _takes_speed_limits(self) -> bool:
        return any(map(self._channel.factsheet.takes, ("edges.maxSpeed", "edges.maximumSpeed")))

    def _cannot_cap(self, cause: str) -> StopReason:
        held = f"the vehicle is held until speed_cap is raised from {self._cap:g} m/s"
        return StopReason("SPEED_CAP", f"{held}: {cause}")
