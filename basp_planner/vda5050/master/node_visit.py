"""Keep a node's actions from running twice, when one order ends on the node and the next starts there."""

from basp_planner.model.itinerary import Itinerary
from basp_planner.vda5050.state import StateMessage


class NodeVisit:
    """The actions that a vehicle has finished since it reached the node on which it stands.

    A new order empties the vehicle's list of actions, so they are remembered here, by type.
    """

    def __init__(self) -> None:
        self._node_id = ""
        self._finished_types: set[str] = set()

    def without_finished_actions(
        self, itinerary: Itinerary, state: StateMessage | None
    ) -> Itinerary:
        """Return a new order's itinerary, without its first node's actions that have finished."""
        if not (state and itinerary.waypoints):
            return itinerary
        if state.last_node_id != self._node_id:
            self._node_id = state.last_node_id
            self._finished_types = set()
        first, *others = itinerary.waypoints
        if first.id != self._node_id:
            return itinerary
        for reported in state.order_actions.values():
            if reported.status == "FINISHED":
                self._finished_types.add(reported.type)
            else:
                self._finished_types.discard(reported.type)
        left = tuple(action for action in first.actions if action.type not in self._finished_types)
        return itinerary._replace(waypoints=[first._replace(actions=left), *others])
