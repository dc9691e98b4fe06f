"""All that a `Planner` prepares ahead for its vehicle, in each load profile."""

from typing import Any, NamedTuple

from basp_planner.graph.build import Graph, build_graph
from basp_planner.model.edge_names import EdgeNames
from basp_planner.model.roadmap import Roadmap, admits, roadmap_for_profile
from basp_planner.model.vehicle import BODY_NAMES, SETTING_NAMES, UNLOADED, Vehicle, in_profile
from basp_planner.planning.explain import NoRouteExplainer
from basp_planner.planning.request_solver import NO_OPTIONAL_REVERSE, avoids_reversing
from basp_planner.planning.restriction_cache import RestrictionCache
from basp_planner.planning.restrictions import penalties_of
from basp_planner.planning.starts.choice import PoseStartSolver
from basp_planner.planning.terminal_resolver import TerminalResolver
from basp_planner.search.solver import Solver


class PreparedProfile(NamedTuple):
    """The configuration graph of a vehicle in one load profile, with the parts that search it."""

    roadmap: Roadmap  # with the edges closed that do not admit the profile
    vehicle: Vehicle  # with the profile's limits
    graph: Graph
    solver: Solver
    terminals: TerminalResolver
    restrictions: RestrictionCache
    pose_starts: PoseStartSolver
    explainer: NoRouteExplainer


def prepare_profiles(
    roadmap: Roadmap, vehicle: Vehicle, memory_limit: int, max_pose_distance: float
) -> dict[str, PreparedProfile]:
    """Return what is prepared for each profile's name. The vehicle's own limits have the name "".

    Profiles that differ only in the body, and may drive the same edges, share one graph.
    """
    by_name: dict[str, PreparedProfile] = {}
    by_key: dict[tuple[Any, ...], PreparedProfile] = {}
    for name in ["", *vehicle.profiles]:
        own_vehicle = in_profile(vehicle, name)
        key = _graph_key(roadmap, own_vehicle, name) if vehicle.profiles else ()
        if alike := by_key.get(key):
            explainer = NoRouteExplainer(
                alike.graph, alike.roadmap, own_vehicle, alike.solver, name
            )
            by_name[name] = alike._replace(vehicle=own_vehicle, explainer=explainer)
        else:
            own_roadmap = roadmap_for_profile(roadmap, name)
            prepared = _prepare(own_roadmap, own_vehicle, name, memory_limit, max_pose_distance)
            by_name[name] = by_key[key] = prepared
    by_name.setdefault(UNLOADED, by_name[""])
    return by_name


def _graph_key(roadmap: Roadmap, vehicle: Vehicle, profile: str) -> tuple[Any, ...]:
    """Return all by which the graphs of a vehicle's profiles can differ."""
    limits = tuple(getattr(vehicle, name) for name in SETTING_NAMES if name not in BODY_NAMES)
    barred_edges = tuple(edge.id for edge in roadmap.edges.values() if not admits(edge, profile))
    return limits, barred_edges


def _prepare(
    roadmap: Roadmap, vehicle: Vehicle, profile: str, memory_limit: int, max_pose_distance: float
) -> PreparedProfile:
    """Build the graph for a roadmap and a vehicle that are already those of `profile`."""
    graph = build_graph(roadmap, vehicle)
    penalties = penalties_of(roadmap)
    solver = Solver(graph, memory_limit, penalties)
    terminals = TerminalResolver(graph, roadmap, vehicle, max_pose_distance)
    restrictions = RestrictionCache(graph, EdgeNames(roadmap.edges), penalties)
    if avoids_reversing(graph, vehicle):  # every request then begins with this search
        forwards = restrictions.unrestricted.customization(NO_OPTIONAL_REVERSE)
        forwards.tables = solver.heuristics.tables_under(forwards.caps, penalties)
    pose_starts = PoseStartSolver(graph, vehicle, terminals)
    explainer = NoRouteExplainer(graph, roadmap, vehicle, solver, profile)
    return PreparedProfile(
        roadmap, vehicle, graph, solver, terminals, restrictions, pose_starts, explainer
    )
