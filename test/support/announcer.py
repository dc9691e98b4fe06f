"""What the planner node announces to drivers, without the messages in between."""

from basp_planner.model.conditions import RATE_LIMITS, RoadmapChange
from basp_planner.planner_state.revisions import roadmap_change


class Announcer:
    """Set `planner` to change the roadmap or the vehicle."""

    def __init__(self, planner):
        self.planner, self._announced, self.change = planner, None, RoadmapChange()

    def after(self, conditions, restrictions):
        """Return `conditions` as the next announcement leaves them."""
        planner = self.planner
        self.change = roadmap_change(self._announced, self.change, planner)
        self._announced = planner
        closed = {edge.id: 0.0 for edge in planner.roadmap.edges.values() if not edge.is_open}
        limits = {name: getattr(planner.vehicle, name) for name in RATE_LIMITS}
        return conditions.updated(restrictions | closed, self.change, limits)
