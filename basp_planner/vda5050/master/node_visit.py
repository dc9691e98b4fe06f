"""What a vehicle has done at the node where it stands."""

from basp_planner.model.itinerary import Itinerary
from basp_planner.vda5050.state import StateMessage


class NodeVisit:
    """A new order starts on the node at which the last one ended, whose actions must not run twice."""

    def __init__(self) -> None:
        self._node = ""
        self._done: set[str] = set()

    def without_repeats(self, itinerary: Itinerary, state: StateMessage | None) -> Itinerary:
        """Return a new order's itinerary, without its first node's actions that have finished."""
        if not (state and itinerary.waypoints):
            return itinerary
        first, *others = itinerary.waypoints
        if state.last_node != self._node:
            self._node, self._done = state.last_node, set()
        if first.id != self._node:
            return itinerary
        for action in state.order_actions.values():
            (self._done.add if action.status == "FINISHED" else self._done.discard)(action.type)
        left = tuple(action for action in first.actions if action.type not in self._done)
        return itinerary._replace(waypoints=[first._replace(actions=left), *others])
