"""An order's nodes and edges, which its messages pass on a window at a time."""

import re
import time
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

from basp_planner.errors import RequestError
from basp_planner.geometry.curves import Nurbs
from basp_planner.geometry.segments import COINCIDENT, wrap
from basp_planner.model.action import Action
from basp_planner.model.itinerary import Itinerary, Leg, Waypoint
from basp_planner.vda5050.factsheet import Factsheet
from basp_planner.vda5050.ids import IdGenerator
from basp_planner.vda5050.legs import check_itinerary, split_leg
from basp_planner.vda5050.serializer import Json, OrderSerializer, header
from basp_planner.vda5050.settings import OrderSettings

_MOST_TRIES = 1000  # at finding an id that is free
_LEAST_TURN = 0.1  # [rad]


class Order:
    """Waypoint i is `nodes[i]`, has sequence id 2 i, and lies `distances[i]` [m] along the order.

    The `actions` are done at the last. An itinerary that cannot be written raises RequestError.
    """

    def __init__(
        self,
        order_id: str,
        serializer: OrderSerializer,
        itinerary: Itinerary,
        actions: Sequence[Action] = (),
    ) -> None:
        check_itinerary(itinerary)
        self.id, self.serializer = order_id, serializer
        self._places: dict[str, tuple[float, float]] = {}
        self._edge_numbers: dict[str, int] = {}  # where each edge id was used last
        first = itinerary.waypoints[0]
        first = first._replace(deviation=first.deviation + serializer.settings.start_deviation)
        if not itinerary.legs:
            first = first._replace(actions=(*first.actions, *actions))
        self.points, self.distances = [first], [0.0]
        self.nodes = [serializer.node(first, self._node_id(first))]
        self.legs: list[Leg] = []
        self.edges: list[Json] = []
        self.splice(0, itinerary, actions if itinerary.legs else ())
        self.has_goal_actions = bool(actions)

    @property
    def last(self) -> int:
        """The number of the last waypoint."""
        return len(self.legs)

    def splice(self, joint: int, onward: Itinerary, actions: Sequence[Action] = ()) -> None:
        """Replace what follows waypoint `joint` by an itinerary from there, or else change nothing."""
        before = self.points, self.distances, self.nodes, self.legs, self.edges
        edge_numbers = dict(self._edge_numbers)
        self.points, self.distances, self.nodes = (items[: joint + 1] for items in before[:3])  # type: ignore[assignment]
        self.legs, self.edges = self.legs[:joint], self.edges[:joint]
        try:
            self._extend(onward, actions)
        except RequestError:
            self.points, self.distances, self.nodes, self.legs, self.edges = before
            self._edge_numbers = edge_numbers
            raise
        self.has_goal_actions = bool(actions)
        for warning in onward.warnings:
            self.serializer.findings.add(warning)

    def _extend(self, onward: Itinerary, actions: Sequence[Action]) -> None:
        joint, serializer = self.points[-1], self.serializer
        points, legs = onward.waypoints[1:], list(onward.legs)
        if actions and not legs:  # the joint has been sent, so the actions need a node of their own
            stay = Nurbs.line((joint.x, joint.y), (joint.x, joint.y))
            legs = [Leg("", False, 0.0, 0.1, stay, "stay")]
            points = [joint._replace(actions=(), deviation=0.0, time=0.0, speed=0.0)]
        if legs:
            points[-1] = points[-1]._replace(actions=(*points[-1].actions, *actions))
            curve = legs[0].curve
            legs[0] = legs[0]._replace(curve=curve.between((joint.x, joint.y), curve.points[-1]))
        # A vehicle that knows its edges by id needs no curve that is too long for it.
        cuts = serializer.settings.split_edges and serializer.factsheet.takes("edges.trajectory")
        fits = serializer.takes_curve if cuts else lambda _: True
        for leg, end in zip(legs, points, strict=True):
            for part, point in split_leg(
                self.points[-1], leg, end._replace(time=joint.time + end.time), fits
            ):
                self._add(part, point)

    def _add(self, leg: Leg, point: Waypoint) -> None:
        takes_theta = self.serializer.factsheet.takes("nodes.nodePosition.theta")
        if not takes_theta and _is_turn(self.points[-1], leg, point):
            raise RequestError(
                "the factsheet does not list the field theta, so the vehicle cannot be told to "
                f"turn on the spot at {point.id!r}"
            )
        node, name = self.serializer.node(point, self._node_id(point)), self._edge_id(leg)
        self.edges.append(self.serializer.edge(leg, name, self.nodes[-1]["nodeId"], node["nodeId"]))
        self.nodes.append(node)
        self.points.append(point)
        self.legs.append(leg)
        self.distances.append(self.distances[-1] + leg.length)

    def _edge_id(self, leg: Leg) -> str:
        """Return an id that the vehicle takes. Only an edge that it knows by id may repeat one."""
        name, factsheet = leg.name or leg.id, self.serializer.factsheet
        is_known = not self.serializer.settings.split_edges and bool(leg.id)
        if not factsheet.takes_id(name):
            name = self._other_id(name, is_known)
        stem = name
        for number in range(2, _MOST_TRIES):
            if is_known or not self._has_edge(name):
                self._edge_numbers[name] = len(self.edges)
                return name
            name = f"{stem}.{number}"
            name = name if factsheet.takes_id(name) else self.serializer.new_id()
        raise RequestError("the factsheet allows too few ids for this order")

    def _has_edge(self, name: str) -> bool:
        number = self._edge_numbers.get(name, len(self.edges))
        return number < len(self.edges) and self.edges[number]["edgeId"] == name

    def _node_id(self, point: Waypoint) -> str:
        """Return an id that the vehicle takes, and that no other place of this order has."""
        name, place, factsheet = point.id, (point.x, point.y), self.serializer.factsheet
        if not point.made_up:
            is_known = not self.serializer.settings.split_edges
            if factsheet.takes_id(name):
                self._places[name] = place
                return name
            name = self._other_id(name, is_known)
        name = stem = re.sub(r"[^A-Za-z0-9_.:-]", "_", name)
        for number in range(2, _MOST_TRIES):
            if factsheet.takes_id(name) and self._places.setdefault(name, place) == place:
                return name
            name = f"{stem}.{number}"
            name = name if factsheet.takes_id(name) else self.serializer.new_id()
        raise RequestError("the factsheet allows too few ids for this order")

    def _other_id(self, name: str, is_known: bool) -> str:
        if is_known:
            raise RequestError(
                f"the factsheet allows no id like {name!r}, and split_edges is false"
            )
        return self.serializer.new_id()

    def body(self, update: int, first: int, base: int, last: int) -> Json:
        """Return a message's own fields, from waypoint `first` to `last`, released up to `base`."""
        nodes = [
            self.nodes[i] | {"sequenceId": 2 * i, "released": i <= base}
            for i in range(first, last + 1)
        ]
        edges = [
            self.edges[i] | {"sequenceId": 2 * i + 1, "released": i < base}
            for i in range(first, last)
        ]
        return {"orderId": self.id, "orderUpdateId": update, "nodes": nodes, "edges": edges}

    def nodes_around(self, passed: int) -> tuple[str, str]:
        """Return the roadmap's last node up to waypoint `passed` and its next, where there are such."""
        behind, ahead = self.points[passed::-1], self.points[passed + 1 :]
        last, following = (
            next((p.id for p in side if not p.made_up), "") for side in (behind, ahead)
        )
        return last, following


def _is_turn(start: Waypoint, leg: Leg, end: Waypoint) -> bool:
    """Whether a leg is there only to change the heading."""
    if leg.length >= COINCIDENT or end.yaw is None:
        return False
    return bool(abs(wrap(end.yaw - start.heading)) > _LEAST_TURN)


def whole_order(
    itinerary: Itinerary, settings: OrderSettings, order_id: str, actions: Sequence[Action] = ()
) -> Json:
    """Return an itinerary as one fully released order, for no vehicle in particular.

    It has a theta only where one is prescribed, and an edge that is driven twice keeps its id.
    """
    settings = replace(settings, send_free_theta=False, split_edges=False)
    factsheet = Factsheet()
    new_id = partial(IdGenerator().new_id, factsheet)
    order = Order(
        order_id,
        OrderSerializer(settings, factsheet, new_id, itinerary.frame_id),
        itinerary,
        actions,
    )
    return header(settings, 0, time.time()) | order.body(0, 0, order.last, order.last)
