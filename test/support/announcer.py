"""What the planner node announces to drivers, without the messages in between."""

from basp_planner.model.conditions import RoadmapChange
from basp_planner.planner_state.revisions import announced_profiles, roadmap_change


class Announcer:
    """Set `planner` to change the roadmap or the vehicle, and `penalties` as restrict_edges does."""

    def __init__(self, planner):
        self.planner, self._announced, self.change = planner, None, RoadmapChange()
        self.penalties = {}

    def after(self, conditions, restrictions):
        """Return `conditions` as the next announcement leaves them."""
        planner = self.planner
        self.change = roadmap_change(self._announced, self.change, planner)
        self._announced = planner
        closed = {edge.id: 0.0 for edge in planner.roadmap.edges.values() if not edge.is_open}
        profiles = announced_profiles(planner)
        return conditions.updated(restrictions | closed, self.change, profiles, self.penalties)
