"""Tell which level (floor) of the roadmap a vehicle is on, from the VDA 5050 map that it reports.

Levels may lie above each other, so a position alone cannot say which is meant.
"""

from basp_planner.errors import RequestError, listing, quoted
from basp_planner.model.roadmap import Roadmap

_MOST_LISTED = 12  # maps in an error


def level_of_map(roadmap: Roadmap, map_id: str) -> str:
    """Return the level of a map, or "" if that is not known or not needed.

    A node with no map of its own is on the map that has its level's name. Raises RequestError if every
    node has a map, and none has this one.
    """
    if not map_id:
        return ""
    maps = {(node.map_id or node.level, node.level) for node in roadmap.nodes.values()}
    levels = {level for name, level in maps if name == map_id}
    if not levels and all(name for name, _ in maps):
        known = listing(sorted({name for name, _ in maps}), _MOST_LISTED)
        raise RequestError(
            f"the vehicle is on map {quoted(map_id)}, and the roadmap has {known}", "UNKNOWN_ID"
        )
    return levels.pop() if len(levels) == 1 else ""
