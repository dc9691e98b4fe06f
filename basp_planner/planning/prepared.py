"""All that a `Planner` prepares ahead for its vehicle in one load profile."""

from basp_planner.graph.build import build_graph
from basp_planner.model.edge_names import EdgeNames
from basp_planner.model.roadmap import Roadmap, roadmap_for_profile
from basp_planner.model.vehicle import Vehicle, in_profile
from basp_planner.planning.explain import NoRouteExplainer
from basp_planner.planning.request_solver import NO_OPTIONAL_REVERSE, avoids_reversing
from basp_planner.planning.restriction_cache import RestrictionCache
from basp_planner.planning.restrictions import penalties_of
from basp_planner.planning.starts.choice import PoseStartSolver
from basp_planner.planning.terminal_resolver import TerminalResolver
from basp_planner.search.solver import Solver


class PreparedProfile:
    """The configuration graph of a vehicle in one load profile, with the parts that search it.

    Attributes:
        roadmap: The roadmap, with the edges closed that do not admit the profile.
        vehicle: The vehicle, with the profile's limits.
    """

    def __init__(
        self,
        roadmap: Roadmap,
        vehicle: Vehicle,
        profile: str,
        memory_limit: int,
        max_pose_distance: float,
    ) -> None:
        self.roadmap = roadmap = roadmap_for_profile(roadmap, profile)
        self.vehicle = vehicle = in_profile(vehicle, profile)
        self.graph = graph = build_graph(roadmap, vehicle)
        penalties = penalties_of(roadmap)
        self.solver = Solver(graph, memory_limit, penalties)
        self.terminals = TerminalResolver(graph, roadmap, vehicle, max_pose_distance)
        self.pose_starts = PoseStartSolver(graph, vehicle, self.terminals)
        self.explainer = NoRouteExplainer(graph, roadmap, vehicle, self.solver)
        self.restrictions = RestrictionCache(graph, EdgeNames(roadmap.edges), penalties)
        if avoids_reversing(graph, vehicle):  # every request then begins with this search
            forwards = self.restrictions.unrestricted.customization(NO_OPTIONAL_REVERSE)
            forwards.tables = self.solver.heuristics.tables_under(forwards.caps, penalties)
