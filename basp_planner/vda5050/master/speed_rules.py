"""Turn a speed cap and the vehicle's lowered limits into what VDA 5050 can say, for the `Master`.

The standard has no instant action for speed. So a top speed goes into each edge of an order. Where
that cannot be done, the vehicle is *held*, which means paused, until the cap is lifted.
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
    """The source of one vehicle's `OrderLimits`, and of the reasons to hold it."""

    def __init__(self, channel: Channel) -> None:
        self._channel = channel
        self._control = SpeedControl()
        self._conditions = Conditions()
        self._vehicle = Vehicle()
        self._cap = math.inf  # [m/s] the last above zero, as a cap of zero changes no order
        self._limits = OrderLimits()

    def update(self, control: SpeedControl, conditions: Conditions, vehicle: Vehicle) -> None:
        """Take what holds now: conditions from `with_own_vehicle`, and the limits in force."""
        self._vehicle = vehicle
        self._control = control
        self._conditions = conditions
        if control.cap > 0:
            self._cap = control.cap

    def limits(self, can_be_capped: bool) -> OrderLimits:
        """Return the limits of an order. It is the same object for as long as nothing changes.

        A top speed of the vehicle counts only once it is lowered. Until then, the plan has it.
        In a load profile it always counts, as the planner's profile may be faster than this node's.
        """
        lowered = self._conditions.lowered_limits
        max_speed = lowered.get("max_speed", math.inf)
        max_reverse_speed = lowered.get("max_reverse_speed", math.inf)
        if self._conditions.profile:
            max_speed = self._vehicle.max_speed
            max_reverse_speed = self._vehicle.max_reverse_speed or math.inf  # zero is a path limit
        if can_be_capped:
            max_speed = min(max_speed, self._cap)
        old = self._limits
        has_same_speeds = max_speed == old.max_speed and max_reverse_speed == old.max_reverse_speed
        if not has_same_speeds or self._conditions is not old.conditions:
            self._limits = OrderLimits(self._conditions, max_speed, max_reverse_speed)
        return self._limits

    def hold(self, given_order: OrderDelivery | None, has_mission: bool) -> StopReason | None:
        """Return why the vehicle must stand, if it must.

        `given_order` is the order of a given route, which is released whole.
        An order that the vehicle has with no mission may have any speed.
        """
        if self._control.hold:
            return self._control.hold
        legs_left = given_order.order.legs[given_order.progress.passed :] if given_order else []
        if any(leg.max_speed > self._cap for leg in legs_left):
            return self._cannot_cap("its route was released whole")
        widest_own_speed = self._conditions.widest_own_top_speeds["max_speed"]
        if self._cap >= max(widest_own_speed, self._vehicle.max_speed):
            return None
        if not self._channel.factsheet.takes("edges.maxSpeed"):
            return self._cannot_cap("its factsheet lists no speed limit for edges")
        state = self._channel.state
        if state and state.has_order and not has_mission:
            return self._cannot_cap("no goal is waiting for its order")
        return None

    def _cannot_cap(self, cause: str) -> StopReason:
        held = f"the vehicle is held until speed_cap is raised from {self._cap:g} m/s"
        return StopReason("SPEED_CAP", f"{held}: {cause}")
