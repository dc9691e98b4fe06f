"""The link to a VDA 5050 vehicle."""

import math
import time
from collections import deque
from collections.abc import Callable, Sequence
from typing import Any

from basp_planner.errors import RequestError
from basp_planner.fleet.adapters.action_ids import (
    action_failure,
    finished_action_keys,
    prefix_action_ids,
)
from basp_planner.fleet.adapters.adapter import MovementCommand, VehicleReport
from basp_planner.fleet.adapters.legs import first_waypoint, legs_of
from basp_planner.fleet.areas import tolerance
from basp_planner.model.drive import StopReason
from basp_planner.model.itinerary import Itinerary, Waypoint
from basp_planner.model.scenario import VehicleConfig
from basp_planner.model.vehicle import Vehicle
from basp_planner.vda5050.channel import Channel, vehicle_topic
from basp_planner.vda5050.factsheet import Factsheet
from basp_planner.vda5050.order import Order
from basp_planner.vda5050.serializer import OrderSerializer
from basp_planner.vda5050.session.cancellation import Cancellation
from basp_planner.vda5050.session.delivery import OrderDelivery
from basp_planner.vda5050.settings import (
    BrokerSettings,
    ContactSettings,
    MasterSettings,
    OrderSettings,
)
from basp_planner.vda5050.state import StateMessage
from basp_planner.vda5050.transport import Transport

_NO_POSITION = StopReason("NO_ODOMETRY", "the vehicle reports no position, which a fleet needs")
_OTHER_ORDER = StopReason("MANUAL_MODE", "the vehicle drives an order that is not the fleet's")
_NEEDED_FIELDS = {
    "nodes.nodePosition": "a fleet makes up its nodes",
    "nodes.nodePosition.theta": "a fleet prescribes each heading and turn",
}


class Vda5050Adapter:
    """An order is all base: each release is an update, or a new order if the last has ended.

    Nodes are to be passed within `deviation` [m]. The channel keeps real time, which is `clock`.
    """

    has_actions = True

    def __init__(
        self,
        channel: Channel,
        settings: OrderSettings,
        frame: str,
        deviation: float,
        warn: Callable[[str], None],
        clock: Callable[[], float] = time.monotonic,
    ) -> None:
        self.topic = channel.topic
        self._channel, self._settings, self._frame = channel, settings, frame
        self._deviation, self._warn, self._clock = deviation, warn, clock
        self.finished_actions: set[str] = set()  # since the last order began
        self._warned: set[str] = set()
        self._cancellation: Cancellation | None = None
        self._is_reset, self._sent_at = False, -math.inf
        self._forget()

    def _forget(self) -> None:
        self._delivery: OrderDelivery | None = None
        self._last: Waypoint | None = None
        self._lost: StopReason | None = None
        self._ends: deque[int] = deque()  # the order's waypoint that ends each step not yet passed
        self._passed = self._taken = 0

    def report(self, now: float) -> VehicleReport:
        """See Link."""
        channel, now = self._channel, self._clock()
        has_news = False
        for news in channel.receive(now):
            self._observe(news, now)
            has_news = True
        channel.keep_in_touch(now, bool(self._ends or self._cancellation or not self._is_reset))
        state, hindrance = channel.state, channel.hindrance()
        if state is None or state.is_starting or (hindrance and hindrance.is_absence):
            return VehicleReport(
                hindrance and hindrance.why, completed=self._passed, confirmed=self._taken
            )
        trouble = hindrance.why if hindrance else None if state.pose else _NO_POSITION
        if refusal := _unsuitability(channel.factsheet):
            self._say(refusal.message)
            trouble = refusal
        # A slow reporter takes one update for each state, so that waits for what this state frees.
        if not (has_news and channel.factsheet.state_interval and self._is_driving):
            self._pursue(trouble, now)
        if self._is_reset and state.is_busy and not (self._delivery or self._cancellation):
            self._lost = self._lost or _OTHER_ORDER
        is_manual = not (
            channel.takes_instant_actions or state.has_order
        )  # it would refuse any order
        is_reset = self._is_reset and (is_manual or not self._cancellation)
        return VehicleReport(
            trouble or self._lost,
            state.pose,
            state.speed if state.driving else 0.0,
            self._passed,
            self._taken,
            is_route_lost=self._lost is not None,
            is_idle=not state.is_busy or is_manual,
            running_action=state.running_action,
            # No route begins while a factsheet may be on its way, as the orders must keep to it.
            is_reset=is_reset and not channel.factsheet_request.is_awaited(now),
            received_at=channel.arrival,
            report_interval=channel.factsheet.state_interval,
        )

    @property
    def _is_driving(self) -> bool:
        return bool(self._delivery and not (self._delivery.ending or self._cancellation))

    def _observe(self, state: StateMessage, now: float) -> None:
        self.finished_actions |= finished_action_keys(state)
        if not (self._is_reset or self._lost):
            self._lost = action_failure(state)  # of an order from before a restart
        if self._cancellation:
            self._cancellation.observe(state)
        if not (delivery := self._delivery):
            return
        delivery.observe(state, now)
        if not delivery.is_pending:
            self._taken = self._passed + sum(end <= delivery.base for end in self._ends)
        has_ended = bool(delivery.ending and delivery.ending.reason == "SUCCESS")
        reached = min(delivery.progress.passed, delivery.order.last - (not has_ended))
        while self._ends and self._ends[0] <= reached:
            self._ends.popleft()
            self._passed += 1
        if has_ended:
            self._delivery, self._sent_at = None, delivery.sent_at

    def _pursue(self, trouble: StopReason | None, now: float) -> None:
        if cancellation := self._cancellation:
            if cancellation.failure:  # nothing may be taken for granted, so ask again
                self._say(cancellation.failure.message)
                self._cancel(True)
            elif cancellation.is_done:
                self._cancellation = None
            else:
                cancellation.pursue(now)
        elif (delivery := self._delivery) and delivery.ending:
            self._lost = self._lost or delivery.ending
        elif delivery and not (trouble or self._lost):
            delivery.resend(now)
            delivery.release(now, delivery.order.last)

    def release(self, steps: Sequence[MovementCommand], now: float) -> None:
        """See Link."""
        if not steps or self._lost:
            return
        try:
            delivery = self._delivery or self._begin(steps[0])
            for step in steps:
                start = delivery.order.points[-1]
                legs, points = zip(*legs_of(step, start, self._deviation), strict=True)
                more = Itinerary(self._frame, [start, *points], list(legs))
                delivery.order.splice(delivery.order.last, more)
                if step.action_keys:
                    prefix_action_ids(delivery.order.nodes[-1]["actions"], step.action_keys)
                self._ends.append(delivery.order.last)
        except RequestError as error:
            self._lost = StopReason("BAD_TRAJECTORY", f"no order can be written: {error}")
            return
        self._delivery, self._last = delivery, delivery.order.points[-1]
        for warning in delivery.order.serializer.findings.lines():
            self._say(warning)
        self._pursue(None, self._clock())

    def _begin(self, first: MovementCommand) -> OrderDelivery:
        channel, self.finished_actions = self._channel, set()
        pose = channel.state.pose if channel.state else None
        start = Itinerary(self._frame, [first_waypoint(first, self._last, pose)], [])
        settings = channel.dialect.applied_to(self._settings)
        serializer = OrderSerializer(
            settings, channel.factsheet, channel.new_id, channel.own_map or self._frame, True
        )
        return OrderDelivery(Order(channel.new_id(), serializer, start), channel, self._sent_at)

    def reset(self, in_doubt: bool) -> None:
        """See Link."""
        state = self._channel.state
        in_doubt = in_doubt or bool(self._delivery and self._delivery.is_pending)
        self._channel.withdraw_orders()
        self._forget()
        self._is_reset = True
        if in_doubt or (state and (state.has_order or state.driving)):
            self._cancel(in_doubt)

    def close(self) -> None:
        """See VehicleAdapter."""
        self._channel.close()

    def _cancel(self, in_flight: bool) -> None:
        timeout = self._channel.settings.order_timeout
        self._cancellation = Cancellation(self._channel, timeout, in_flight)

    def _say(self, warning: str) -> None:
        if warning not in self._warned and len(self._warned) < 100:
            self._warned.add(warning)
            self._warn(warning)


def connect_vda5050(
    config: VehicleConfig,
    vehicle: Vehicle,
    transport: Transport,
    contact: ContactSettings,
    frame: str,
    warn: Callable[[str], None],
    clock: Callable[[], float],
    unix_time: Callable[[], float],
    id_seed: str | None,
) -> Vda5050Adapter:
    """Subscribe to a vehicle's topics and return its adapter, or raise RequestError.

    Args:
        config: The vehicle's entry in the scenario.
        vehicle: Its type's limits and size.
        transport: What carries its messages.
        contact: How long to wait for its answers.
        frame: The id of the map, for a vehicle and a roadmap that name none.
        warn: Takes each warning once, with the vehicle's id in front.
        clock: Gives the steady time [s].
        unix_time: Gives the time [s] for the headers of messages.
        id_seed: Makes the ids of orders and actions repeatable. With None, they are random.
    """
    settings = _order_settings(config)
    now = clock()
    if id_seed is not None:
        # Vehicles may share a seed, and one that joins again must not get its old ids.
        id_seed = f"{id_seed}/{config.id}/{now}"
    channel = Channel(transport, settings, MasterSettings(**vars(contact)), now, unix_time, id_seed)
    return Vda5050Adapter(
        channel,
        settings,
        frame,
        tolerance(vehicle) / 2,
        lambda warning: warn(f"{config.id!r}: {warning}"),
        clock,
    )


def topic_of(config: VehicleConfig, settings: BrokerSettings) -> str:
    """Return what a vehicle's topics start with, or raise RequestError if its entry is unusable."""
    return vehicle_topic(_order_settings(config), settings)


def _order_settings(config: VehicleConfig) -> OrderSettings:
    values: dict[str, Any] = {"serial_number": config.id, **(config.vda5050 or {})}
    try:
        settings = OrderSettings(**values)
    except RequestError as error:
        raise RequestError(f"vda5050 of vehicle {config.id!r}: {error}") from None
    if not settings.split_edges:
        raise RequestError(
            f"vehicle {config.id!r} has split_edges false, but a fleet releases a metre at a time, "
            "to nodes that it makes up"
        )
    return settings


def _unsuitability(factsheet: Factsheet) -> StopReason | None:
    """Return why no fleet can drive a vehicle with this factsheet, if that is so."""
    for field, need in _NEEDED_FIELDS.items():
        if not factsheet.takes(field):
            words = f"its factsheet lists no order.{field} in optionalParameters, and {need}"
            return StopReason("UNSUITABLE", words)
    return None
