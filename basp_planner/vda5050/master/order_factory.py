"""Turn a mission's itinerary into an order of the session, for the `router`.

A new order gets an id that the vehicle has not seen, and a first node that asks nothing new of the
vehicle. What an order cannot convey of the plan is passed on as warnings.
"""

from collections.abc import Callable

from basp_planner.errors import RequestError
from basp_planner.model.itinerary import Itinerary
from basp_planner.model.pose import Pose
from basp_planner.vda5050.master.mission import Mission
from basp_planner.vda5050.master.node_visit import NodeVisit
from basp_planner.vda5050.master.used_ids import UsedIds
from basp_planner.vda5050.order import Order
from basp_planner.vda5050.session.order_session import OrderSession

_MAX_ID_ATTEMPTS = 100


class OrderFactory:
    """The maker of one vehicle's orders. An itinerary that cannot be written raises RequestError."""

    def __init__(
        self, session: OrderSession, used_ids: UsedIds, warn: Callable[[str], None]
    ) -> None:
        self._session = session
        self._channel = session.channel
        self._used_ids = used_ids
        self._warn = warn
        self._visit = NodeVisit()

    def begin(self, itinerary: Itinerary, mission: Mission) -> Order:
        """Begin a new order in the session, and return it."""
        itinerary = self._visit.without_finished_actions(itinerary, self._channel.state)
        itinerary = _with_reported_heading(itinerary, self._channel.reported_pose)
        order_id = self._unused_id(mission.route_id)
        try:
            order = self._session.begin(order_id, itinerary, mission.actions)
        except RequestError as error:
            self._warn(f"order {order_id} cannot be written: {error}")
            raise
        self._pass_on_warnings(order)
        return order

    def reroute(self, order: Order, index: int, onward: Itinerary, mission: Mission) -> None:
        """Replace the session's `order` beyond waypoint `index`."""
        self._session.reroute(index, onward, mission.actions)
        self._pass_on_warnings(order)

    def _unused_id(self, route_id: str) -> str:
        """Return `route_id` if it is new to the vehicle, or else that with a suffix, or a made-up id."""
        factsheet = self._channel.factsheet
        present_id = self._channel.state.order_id if self._channel.state else None
        is_usable = route_id and route_id != present_id and factsheet.takes_id(route_id)
        if is_usable and self._used_ids.claim(route_id):
            return route_id
        for _ in range(_MAX_ID_ATTEMPTS):
            order_id = self._channel.new_id()
            if route_id and factsheet.takes_id(f"{route_id}.{order_id}"):
                order_id = f"{route_id}.{order_id}"
            if order_id != present_id and (self._used_ids.claim(order_id) or self._used_ids.fault):
                break
        return order_id

    def _pass_on_warnings(self, order: Order) -> None:
        for warning in order.take_warnings():
            self._warn(f"order {order.id}: {warning}")


def _with_reported_heading(itinerary: Itinerary, pose: Pose | None) -> Itinerary:
    """Return an itinerary that starts as the vehicle faces, so that it need not turn to be there."""
    if not (pose and pose.yaw is not None and itinerary.waypoints):
        return itinerary
    first, *others = itinerary.waypoints
    return itinerary._replace(waypoints=[first._replace(heading=pose.yaw), *others])
