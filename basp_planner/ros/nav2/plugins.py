"""Read the parameters of nav2_route's plugins, so that an existing nav2_params.yaml works.

This node loads no plugin. It does the work of a few itself, under the names that the file gives them,
and warns of each of the others.
"""

from collections.abc import Mapping
from typing import Any, NamedTuple

from basp_planner.errors import RequestError, quoted

_DEFAULT_PLUGINS = {
    "operations": ["AdjustSpeedLimit", "ReroutingService"],
    "edge_cost_functions": ["DistanceScorer", "DynamicEdgesScorer"],
}
_DEFAULT_LOADER = "GeoJsonGraphFileLoader"

# The types whose work is done here, or is done better by planning for the least time.
_REPLACED_TYPES = {
    "AdjustSpeedLimit",
    "ReroutingService",
    "DynamicEdgesScorer",
    "GoalOrientationScorer",
    "StartPoseOrientationScorer",
    "DistanceScorer",
    "TimeScorer",
    "TimeMarker",
    _DEFAULT_LOADER,
}
_CONSEQUENCES = {
    "CollisionMonitor": "NOTHING here checks the route for obstacles, or reroutes round them; "
    "keep nav2_collision_monitor running, and close blocked edges with adjust_edges",
    "CostmapScorer": "routes may lead through obstacles and keep-out zones of the costmap; "
    "close those edges with adjust_edges",
    "TriggerEvent": "no door, lift or other event of the graph is triggered or waited for",
    "PenaltyScorer": "the penalties of a GeoJSON graph do not count; set them with adjust_edges",
    "SemanticScorer": "classes do not count; set costs with adjust_edges",
}
# The keys that tell a plugin where in the graph its speed limits are, and the only values that work.
_SPEED_TAGS = ("speed_limit", "abs_speed_limit")

# The other parameters of nav2_route that have no effect here.
_UNUSED = {
    "action_server_result_timeout",
    "aggregate_blocked_ids",
    "costmap_topic",
    "enable_nn_search",
    "global_frame",
    "max_iterations",
    "max_nn_search_iterations",
    "max_prune_dist_from_edge",
    "min_prune_dist_from_goal",
    "min_prune_dist_from_start",
    "num_nearest_nodes",
    "prune_goal",
    "smooth_corners",
    "smoothing_angle_threshold",
    "smoothing_radius",
}


class PluginSettings(NamedTuple):
    """What the plugins' parameters mean for this node."""

    dynamic_edges_name: str  # the middle of the name of the service `adjust_edges`
    rerouting_name: str  # the same for `reroute`
    speed_limit_name: str  # in the feedback's `operations_triggered`; "" if no limit is wanted
    speed_limit_topic: str
    uses_goal_orientation: bool
    parameters: list[str]  # the names of those that were given, and that belong to nav2_route
    warnings: list[str]


def read_plugins(given: Mapping[str, Any]) -> PluginSettings:
    """Return the settings in the parameters that the node was given, or raise RequestError."""
    names = [name for key in _DEFAULT_PLUGINS for name in _listed(given, key)]
    names.append(str(given.get("graph_file_loader", _DEFAULT_LOADER)))
    types = {
        name: str(given.get(f"{name}.plugin", name)).removeprefix("nav2_route::") for name in names
    }
    name_of = {kind: name for name, kind in types.items()}
    speed_limit_name = name_of.get("AdjustSpeedLimit", "")

    warnings = [
        f"the plugin {name!r} is not run: {_CONSEQUENCES.get(kind, 'this node loads no plugins')}"
        for name, kind in types.items()
        if kind not in _REPLACED_TYPES
    ]
    for name in names:
        tag = given.get(f"{name}.speed_tag", _SPEED_TAGS[0])
        if tag not in _SPEED_TAGS:
            warnings.append(
                f"{name}.speed_tag is ignored, so the speed limits under {quoted(tag)} are NOT "
                f"kept; in the graph, name them {' or '.join(_SPEED_TAGS)}"
            )
    if not speed_limit_name:
        warnings.append(
            "operations has no nav2_route::AdjustSpeedLimit, so no speed limit is published, "
            "and the controller keeps neither the planned speeds nor those of the graph"
        )
    if unused := sorted(_UNUSED.intersection(given)):
        warnings.append(f"these parameters of nav2_route have no effect: {', '.join(unused)}")

    # A file may keep the section of a plugin that it no longer lists.
    sections = {*names, *(key.removesuffix(".plugin") for key in given if key.endswith(".plugin"))}
    known = {*_DEFAULT_PLUGINS, "graph_file_loader", *_UNUSED, *sections}
    return PluginSettings(
        dynamic_edges_name=name_of.get("DynamicEdgesScorer", "DynamicEdgesScorer"),
        rerouting_name=name_of.get("ReroutingService", "ReroutingService"),
        speed_limit_name=speed_limit_name,
        speed_limit_topic=str(given.get(f"{speed_limit_name}.speed_limit_topic", "speed_limit")),
        uses_goal_orientation="GoalOrientationScorer" in name_of,
        parameters=[key for key in given if key.partition(".")[0] in known],
        warnings=warnings,
    )


def _listed(given: Mapping[str, Any], key: str) -> list[str]:
    """Return the names in one of the two lists of plugins. ROS reads an empty list as no value."""
    names = given.get(key, _DEFAULT_PLUGINS[key]) or []
    if not isinstance(names, list) or not all(isinstance(name, str) for name in names):
        raise RequestError(f"{key} must be a list of the names of plugins, not {quoted(names)}")
    return [name for name in names if name]
