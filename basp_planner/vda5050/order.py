"""A whole order: an itinerary's waypoints and legs, beside the nodes and edges written for them.

An order can grow and change while it is driven. `session.delivery` sends it a part at a time.
This module also gives each node and edge an id that the vehicle takes.
"""

import re
import time
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from functools import partial

from basp_planner.errors import RequestError
from basp_planner.geometry.segments import COINCIDENT, wrap
from basp_planner.model.action import Action
from basp_planner.model.itinerary import Itinerary, Leg, Waypoint
from basp_planner.vda5050.factsheet import Factsheet
from basp_planner.vda5050.ids import IdGenerator
from basp_planner.vda5050.itinerary_check import check_itinerary
from basp_planner.vda5050.legs import leg_on_the_spot, split_leg
from basp_planner.vda5050.serializer import Json, OrderSerializer, header
from basp_planner.vda5050.settings import OrderSettings

_MAX_ID_SUFFIX = 1000
_MIN_TURN = 0.1  # [rad] a smaller change of heading is no turn
_STAY_SPEED = 0.1  # [m/s] on a leg of no length that leads only to actions
_TOO_FEW_IDS = "the factsheet allows too few ids for this order"


class Order:
    """The nodes and edges of one order. An itinerary that cannot be written raises RequestError.

    Waypoint i has the sequence id 2 i. Leg i leads from it to the next, and has 2 i + 1.

    Attributes:
        id: The orderId.
        waypoints: The itinerary's, and those that were made up to split its legs.
        legs: One fewer than waypoints.
        nodes: The JSON of each waypoint.
        edges: The JSON of each leg.
        distances: How far [m] along the order each waypoint lies.
        has_goal_actions: Whether the last waypoint has `goal_actions`, besides any of its own.
    """

    def __init__(
        self,
        order_id: str,
        serializer: OrderSerializer,
        itinerary: Itinerary,
        goal_actions: Sequence[Action] = (),
    ) -> None:
        check_itinerary(itinerary)
        self.id = order_id
        self._serializer = serializer
        self._position_of_node: dict[str, tuple[float, float]] = {}  # by id
        self._index_of_edge: dict[str, int] = {}  # where each id was used last
        self._given_warnings: set[str] = set()

        first = itinerary.waypoints[0]
        first = first._replace(deviation=first.deviation + serializer.settings.start_deviation)
        if not itinerary.legs:
            first = _with_actions(first, goal_actions)
        self.waypoints = [first]
        self.legs: list[Leg] = []
        self.nodes = [serializer.node(first, self._node_id(first))]
        self.edges: list[Json] = []
        self.distances = [0.0]
        self.splice(0, itinerary, goal_actions if itinerary.legs else ())
        self.has_goal_actions = bool(goal_actions)

    @property
    def last_index(self) -> int:
        """The index of the last waypoint."""
        return len(self.legs)

    def splice(self, index: int, onward: Itinerary, goal_actions: Sequence[Action] = ()) -> None:
        """Replace what follows waypoint `index` by an itinerary from there. An error changes nothing."""
        backup = self.waypoints, self.legs, self.nodes, self.edges, self.distances
        index_of_edge = dict(self._index_of_edge)
        self.waypoints = self.waypoints[: index + 1]
        self.legs = self.legs[:index]
        self.nodes = self.nodes[: index + 1]
        self.edges = self.edges[:index]
        self.distances = self.distances[: index + 1]
        try:
            self._append_itinerary(onward, goal_actions)
        except RequestError:
            self.waypoints, self.legs, self.nodes, self.edges, self.distances = backup
            self._index_of_edge = index_of_edge
            raise
        self.has_goal_actions = bool(goal_actions)
        for warning in onward.warnings:
            self._serializer.findings.add(warning)

    def take_warnings(self) -> list[str]:
        """Return the new warnings about what the order cannot convey of its itinerary."""
        lines = self._serializer.findings.lines()
        warnings = [line for line in lines if line not in self._given_warnings]
        self._given_warnings.update(warnings)
        return warnings

    def message_body(self, update_id: int, first: int, base_end: int, last: int) -> Json:
        """Return a message without its header: waypoints `first` to `last`, released to `base_end`."""
        nodes = [
            self.nodes[i] | {"sequenceId": 2 * i, "released": i <= base_end}
            for i in range(first, last + 1)
        ]
        edges = [
            self.edges[i] | {"sequenceId": 2 * i + 1, "released": i < base_end}
            for i in range(first, last)
        ]
        return {"orderId": self.id, "orderUpdateId": update_id, "nodes": nodes, "edges": edges}

    def roadmap_nodes_around(self, index: int) -> tuple[str, str]:
        """Return the ids of the roadmap's last node up to waypoint `index`, and of its next, or ""."""
        behind = self.waypoints[index::-1]
        ahead = self.waypoints[index + 1 :]
        return _first_roadmap_node(behind), _first_roadmap_node(ahead)

    def _append_itinerary(self, onward: Itinerary, goal_actions: Sequence[Action]) -> None:
        start = self.waypoints[-1]
        ends = onward.waypoints[1:]
        legs = list(onward.legs)
        if goal_actions and not legs:  # `start` has been sent, so they need a node of their own
            legs = [leg_on_the_spot(start, start, _STAY_SPEED, "stay")]
            ends = [start._replace(actions=(), deviation=0.0, time=0.0, speed=0.0)]
        if not legs:
            return
        ends[-1] = _with_actions(ends[-1], goal_actions)
        curve = legs[0].curve
        legs[0] = legs[0]._replace(curve=curve.between((start.x, start.y), curve.points[-1]))
        for leg, end in zip(legs, ends, strict=True):
            end = end._replace(time=start.time + end.time)
            for part, part_end in split_leg(self.waypoints[-1], leg, end, self._needs_no_split):
                self._append_leg(part, part_end)

    def _needs_no_split(self, leg: Leg) -> bool:
        """A vehicle that knows its edges by id, or takes no curves, just goes without a long curve."""
        serializer = self._serializer
        if serializer.takes_curve(leg) or not serializer.settings.split_edges:
            return True
        return not serializer.factsheet.takes("edges.trajectory")

    def _append_leg(self, leg: Leg, end: Waypoint) -> None:
        takes_theta = self._serializer.factsheet.takes("nodes.nodePosition.theta")
        if not takes_theta and _is_turn(self.waypoints[-1], leg, end):
            raise RequestError(
                "the factsheet does not list the field theta, so the vehicle cannot be told to "
                f"turn on the spot at {end.id!r}"
            )
        node = self._serializer.node(end, self._node_id(end))
        start_id = self.nodes[-1]["nodeId"]
        edge = self._serializer.edge(leg, self._edge_id(leg), start_id, node["nodeId"])
        self.waypoints.append(end)
        self.legs.append(leg)
        self.nodes.append(node)
        self.edges.append(edge)
        self.distances.append(self.distances[-1] + leg.length)

    def _edge_id(self, leg: Leg) -> str:
        """Return an id that the vehicle takes. Only an edge that it knows by id may repeat one."""
        wanted = leg.name or leg.id
        is_known_by_id = not self._serializer.settings.split_edges and bool(leg.id)
        if not self._serializer.factsheet.takes_id(wanted):
            wanted = self._substitute_id(wanted, is_known_by_id)
        for edge_id in self._ids_like(wanted):
            if is_known_by_id or not self._has_edge(edge_id):
                self._index_of_edge[edge_id] = len(self.edges)
                return edge_id
        raise RequestError(_TOO_FEW_IDS)

    def _has_edge(self, edge_id: str) -> bool:
        index = self._index_of_edge.get(edge_id, len(self.edges))
        return index < len(self.edges) and self.edges[index]["edgeId"] == edge_id

    def _node_id(self, waypoint: Waypoint) -> str:
        """Return an id that the vehicle takes, and that no other position of this order has."""
        factsheet = self._serializer.factsheet
        position = (waypoint.x, waypoint.y)
        wanted = waypoint.id
        if not waypoint.made_up:
            if factsheet.takes_id(wanted):
                self._position_of_node[wanted] = position
                return wanted
            is_known_by_id = not self._serializer.settings.split_edges
            wanted = self._substitute_id(wanted, is_known_by_id)
        for node_id in self._ids_like(re.sub(r"[^A-Za-z0-9_.:-]", "_", wanted)):
            is_free = self._position_of_node.get(node_id, position) == position
            if is_free and factsheet.takes_id(node_id):
                self._position_of_node[node_id] = position
                return node_id
        raise RequestError(_TOO_FEW_IDS)

    def _ids_like(self, wanted: str) -> Iterator[str]:
        """Yield `wanted`, and then that with ever higher suffixes, or new ids where those do not fit."""
        yield wanted
        for suffix in range(2, _MAX_ID_SUFFIX):
            suffixed = f"{wanted}.{suffix}"
            fits = self._serializer.factsheet.takes_id(suffixed)
            yield suffixed if fits else self._serializer.new_id()

    def _substitute_id(self, refused_id: str, is_known_by_id: bool) -> str:
        if is_known_by_id:
            raise RequestError(
                f"the factsheet allows no id like {refused_id!r}, and split_edges is false"
            )
        return self._serializer.new_id()


def whole_order(
    itinerary: Itinerary, settings: OrderSettings, order_id: str, actions: Sequence[Action] = ()
) -> Json:
    """Return an itinerary as one fully released order message, for no vehicle in particular.

    It has a theta only where one is prescribed, and an edge that is driven twice keeps its id.
    """
    settings = replace(settings, send_free_theta=False, split_edges=False)
    factsheet = Factsheet()
    new_id = partial(IdGenerator().new_id, factsheet)
    serializer = OrderSerializer(settings, factsheet, new_id, itinerary.frame_id)
    order = Order(order_id, serializer, itinerary, actions)
    body = order.message_body(0, first=0, base_end=order.last_index, last=order.last_index)
    return header(settings, 0, time.time()) | body


def _with_actions(waypoint: Waypoint, actions: Sequence[Action]) -> Waypoint:
    return waypoint._replace(actions=(*waypoint.actions, *actions))


def _first_roadmap_node(waypoints: Iterable[Waypoint]) -> str:
    return next((waypoint.id for waypoint in waypoints if not waypoint.made_up), "")


def _is_turn(start: Waypoint, leg: Leg, end: Waypoint) -> bool:
    """Whether a leg is there only to change the heading."""
    if leg.length >= COINCIDENT or end.yaw is None:
        return False
    return bool(abs(wrap(end.yaw - start.heading)) > _MIN_TURN)
