"""The adapter between a fleet and a VDA 5050 vehicle.

It turns movement commands into an order, through `legs`, and the vehicle's states into reports.
An `OrderSession` sends, follows and cancels the order. A fleet's order is all base: each release
is an update, or a new order if the vehicle has finished the last.
"""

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
from basp_planner.fleet.adapters.legs import first_waypoint, itinerary_of_command
from basp_planner.fleet.areas import tracking_tolerance
from basp_planner.model.drive import StopReason
from basp_planner.model.itinerary import Itinerary, Waypoint
from basp_planner.model.scenario import VehicleConfig
from basp_planner.model.vehicle import Vehicle
from basp_planner.vda5050.channel import Channel, vehicle_topic
from basp_planner.vda5050.factsheet import Factsheet
from basp_planner.vda5050.order import Order
from basp_planner.vda5050.session.delivery import OrderDelivery
from basp_planner.vda5050.session.order_session import OrderSession, SessionState, unwritable_order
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
# The optional fields of an order that a vehicle must take, and why.
_NEEDED_FIELDS = {
    "nodes.nodePosition": "a fleet makes up its nodes",
    "nodes.nodePosition.theta": "a fleet prescribes each heading and turn",
}
_MAX_WARNINGS = 100


class Vda5050Adapter:
    """The `VehicleAdapter` of one VDA 5050 vehicle. `connect_vda5050` makes one from a scenario's entry.

    The vehicle is to pass its nodes within `deviation` [m]. Time-outs run on the channel's steady
    `clock`, and not on the fleet's `now`, which may be a simulation's.

    Attributes:
        topic: What all of the vehicle's topics start with.
        finished_actions: The keys of the actions that have finished since the last order began.
    """

    has_actions = True

    def __init__(
        self,
        channel: Channel,
        frame: str,
        deviation: float,
        warn: Callable[[str], None],
        clock: Callable[[], float],
    ) -> None:
        self.topic = channel.topic
        self.finished_actions: set[str] = set()
        self._channel = channel
        self._session = OrderSession(channel)
        self._frame = frame
        self._deviation = deviation
        self._warn = warn
        self._clock = clock
        self._given_warnings: set[str] = set()
        # Until then, the vehicle may have an order from before a restart
        self._has_been_reset = False
        self._begin_route()

    def _begin_route(self) -> None:
        self._queued: list[MovementCommand] = []  # released, and in no order yet
        self._command_ends: deque[int] = deque()  # the last waypoint of each that is not completed
        self._completed = 0
        self._confirmed = 0
        self._route_end: Waypoint | None = None
        self._route_failure: StopReason | None = None

    def report(self, now: float) -> VehicleReport:
        """Read what has arrived, and send again what the vehicle has not confirmed."""
        steady_now = self._clock()
        channel = self._channel
        session = self._session
        new_states = session.receive(steady_now)
        self._observe(new_states)
        for complaint in channel.ignored.values():
            self._warn_once(complaint)
        session.poll(steady_now, is_busy=bool(self._command_ends) or not self._has_been_reset)

        state = channel.state
        hindrance = channel.hindrance()
        stop_reason = hindrance.why if hindrance else None
        if state is None or state.is_starting or (hindrance and hindrance.is_absence):
            return VehicleReport(stop_reason, completed=self._completed, confirmed=self._confirmed)
        if unsuitability := _unsuitability(channel.factsheet):
            self._warn_once(unsuitability.message)
            stop_reason = unsuitability
        elif not (stop_reason or state.pose):
            stop_reason = _NO_POSITION

        # A vehicle that reports seldom takes one update for each state. So that update waits for
        # what the fleet releases on the strength of this state.
        is_slow_to_report = bool(new_states and channel.factsheet.state_interval)
        if not (is_slow_to_report and session.state is SessionState.EXECUTING):
            self._advance(steady_now, may_send=stop_reason is None)
        if self._has_been_reset and state.is_busy and session.state is SessionState.IDLE:
            self._lose_route(_OTHER_ORDER)
        return self._report_of(state, stop_reason, steady_now)

    def release(self, commands: Sequence[MovementCommand], now: float) -> None:
        """Add commands to the route, and let the vehicle drive to their end."""
        if commands and not self._route_failure:
            self._queued.extend(commands)
            self._advance(self._clock(), may_send=True)

    def reset(self, in_doubt: bool) -> None:
        """Stop the vehicle and begin a new route. If `in_doubt`, a command may still be in transit."""
        self._session.reset(in_doubt)
        self._has_been_reset = True
        self._begin_route()

    def close(self) -> None:
        """Stop listening to a vehicle that has left the fleet."""
        self._channel.close()

    def _observe(self, new_states: list[StateMessage]) -> None:
        for state in new_states:
            self.finished_actions |= finished_action_keys(state)
            if not self._has_been_reset and (failure := action_failure(state)):
                self._lose_route(failure)
        if new_states and self._session.delivery:
            self._count_commands(self._session.delivery)

    def _count_commands(self, delivery: OrderDelivery) -> None:
        """Count the commands that are confirmed and completed, and leave an order that is finished."""
        if not delivery.is_pending:
            in_base = sum(1 for end in self._command_ends if end <= delivery.base_end)
            self._confirmed = self._completed + in_base
        has_arrived = delivery.ending is not None and delivery.ending.reason == "SUCCESS"
        passed = delivery.progress.passed
        if not has_arrived:  # the last command counts only at rest, with its actions done
            passed = min(passed, delivery.order.last_index - 1)
        while self._command_ends and self._command_ends[0] <= passed:
            self._command_ends.popleft()
            self._completed += 1
        if has_arrived:
            self._session.clear()

    def _advance(self, now: float, may_send: bool) -> None:
        """Do what the session's state calls for."""
        session = self._session
        if session.is_cancelling:
            ending = session.pursue_cancellation(now)
            if ending and ending.reason != "SUCCESS":  # nothing can be taken for granted
                self._warn_once(ending.message)
                session.reset(in_doubt=True)
            return
        if self._queued:
            self._write_queued_commands()
        if session.ending:
            self._lose_route(session.ending)
        elif session.delivery and may_send and not self._route_failure:
            session.resend(now)
            session.release(now, session.delivery.order.last_index)

    def _write_queued_commands(self) -> None:
        commands = self._queued
        self._queued = []
        delivery = self._session.delivery
        try:
            order = delivery.order if delivery else self._begin_order(commands[0])
            for command in commands:
                start = order.waypoints[-1]
                self._session.extend(
                    itinerary_of_command(command, start, self._frame, self._deviation)
                )
                if command.action_keys:
                    prefix_action_ids(order.nodes[-1]["actions"], command.action_keys)
                self._command_ends.append(order.last_index)
        except RequestError as error:
            self._lose_route(unwritable_order(error))
            return
        self._route_end = order.waypoints[-1]
        for warning in order.take_warnings():
            self._warn_once(warning)

    def _begin_order(self, first_command: MovementCommand) -> Order:
        self.finished_actions = set()
        start = first_waypoint(first_command, self._route_end, self._channel.reported_pose)
        itinerary = Itinerary(self._frame, [start], [])
        return self._session.begin(self._channel.new_id(), itinerary, prescribes_yaws=True)

    def _report_of(
        self, state: StateMessage, stop_reason: StopReason | None, now: float
    ) -> VehicleReport:
        channel = self._channel
        # In manual mode it takes no cancel, but it would refuse an order in transit too.
        is_manual = not (channel.takes_instant_actions or state.has_order)
        is_stopped = self._has_been_reset and (is_manual or not self._session.is_cancelling)
        return VehicleReport(
            stop_reason=stop_reason or self._route_failure,
            pose=state.pose,
            speed=state.speed if state.driving else 0.0,
            completed=self._completed,
            confirmed=self._confirmed,
            is_route_lost=self._route_failure is not None,
            is_idle=is_manual or not state.is_busy,
            running_action=state.running_action,
            # No route begins while a factsheet may be on its way, as the orders must keep to it.
            is_reset=is_stopped and not channel.factsheet_request.is_awaited(now),
            received_at=channel.state_received_at,
            report_interval=channel.factsheet.state_interval,
        )

    def _lose_route(self, why: StopReason) -> None:
        self._route_failure = self._route_failure or why

    def _warn_once(self, warning: str) -> None:
        if warning not in self._given_warnings and len(self._given_warnings) < _MAX_WARNINGS:
            self._given_warnings.add(warning)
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
    own_seed = None if id_seed is None else f"{id_seed}/{config.id}"  # vehicles may share a seed
    timeouts = MasterSettings(**vars(contact))
    channel = Channel(transport, settings, timeouts, clock(), unix_time, own_seed)
    return Vda5050Adapter(
        channel,
        frame,
        tracking_tolerance(vehicle) / 2,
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
    for path, need in _NEEDED_FIELDS.items():
        if not factsheet.takes(path):
            message = f"its factsheet lists no order.{path} in optionalParameters, and {need}"
            return StopReason("UNSUITABLE", message)
    return None
