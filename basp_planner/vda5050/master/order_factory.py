"""Give a new order its id and its map, and pass on what it cannot convey."""

import math
from collections.abc import Callable

from basp_planner.errors import RequestError
from basp_planner.model.drive import StopReason
from basp_planner.model.itinerary import Itinerary
from basp_planner.model.pose import Pose
from basp_planner.vda5050.channel import Channel
from basp_planner.vda5050.json_object import printable
from basp_planner.vda5050.master.mission import Mission
from basp_planner.vda5050.master.node_visit import NodeVisit
from basp_planner.vda5050.master.used_ids import UsedIds
from basp_planner.vda5050.order import Order
from basp_planner.vda5050.serializer import OrderSerializer
from basp_planner.vda5050.settings import OrderSettings
from basp_planner.vda5050.state import StateMessage


class OrderFactory:
    """Writes one vehicle's orders. Each warning about an order goes to `warn` once."""

    def __init__(self, settings: OrderSettings, used: UsedIds, warn: Callable[[str], None]) -> None:
        self.settings, self.used, self.warn = settings, used, warn
        self._said: set[str] = set()
        self._visit = NodeVisit()

    def start_of(self, state: StateMessage) -> tuple[Pose | str, str] | StopReason:
        """Return where to plan from and the map that this is on, or why that is not known."""
        if pose := state.pose:
            # The setting stands for the roadmap's one map, whatever that is called there.
            is_the_one = pose.level == self.settings.map_id
            return pose._replace(level=None), "" if is_the_one else pose.level or ""
        if state.last_node:  # a line-guided vehicle reports only nodes
            return printable(state.last_node), ""
        return StopReason("NO_ODOMETRY", "the vehicle reports neither a position nor a node")

    def objection(self, route: Itinerary, channel: Channel) -> StopReason | None:
        """Return why a route cannot be meant for the vehicle as it is now, if that is plain."""
        pose, limit = channel.state and channel.state.pose, channel.settings.max_route_distance
        for first in route.waypoints[:1]:
            if pose and (gap := math.dist(pose[:2], (first.x, first.y))) > limit:
                return StopReason("BAD_TRAJECTORY", f"it starts {gap:.1f} m from the vehicle")
        return None

    def order(self, itinerary: Itinerary, mission: Mission, channel: Channel) -> Order:
        """Return a new order, or raise RequestError."""
        state = channel.state
        itinerary = self._visit.without_repeats(itinerary, state)
        itinerary = _with_reported_heading(itinerary, state)
        settings = channel.dialect.applied_to(self.settings)
        serializer = OrderSerializer(
            settings, channel.factsheet, channel.new_id, channel.own_map or itinerary.frame_id
        )
        order_id = self._new_id(mission.route_id, channel)
        try:
            order = Order(order_id, serializer, itinerary, mission.actions)
        except RequestError as error:
            self.warn(f"order {order_id} cannot be written: {error}")
            raise
        self._said.clear()
        self._pass_on(order)
        return order

    def reroute(self, order: Order, joint: int, onward: Itinerary, mission: Mission) -> None:
        """Replace the order beyond waypoint `joint`, or raise RequestError."""
        order.splice(joint, onward, mission.actions)
        self._pass_on(order)

    def _new_id(self, wish: str, channel: Channel) -> str:
        factsheet, present = channel.factsheet, channel.state and channel.state.order_id
        if wish and wish != present and factsheet.takes_id(wish) and self.used.claim(wish):
            return wish
        for _ in range(100):
            name = channel.new_id()
            name = longer if wish and factsheet.takes_id(longer := f"{wish}.{name}") else name
            if name != present and (self.used.claim(name) or self.used.fault):
                break
        return name

    def _pass_on(self, order: Order) -> None:
        for warning in order.serializer.findings.lines():
            if warning not in self._said:
                self._said.add(warning)
                self.warn(f"order {order.id}: {warning}")


def _with_reported_heading(itinerary: Itinerary, state: StateMessage | None) -> Itinerary:
    """Return an itinerary that starts as the vehicle faces, so that it need not turn to be there."""
    if not (state and state.pose and state.pose.yaw is not None and itinerary.waypoints):
        return itinerary
    first, *others = itinerary.waypoints
    return itinerary._replace(waypoints=[first._replace(heading=state.pose.yaw), *others])
