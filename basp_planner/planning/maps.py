"""Tell a vehicle's level from the VDA 5050 map that it reports."""

from basp_planner.errors import RequestError, listing, quoted
from basp_planner.model.roadmap import Roadmap


def level_of_map(roadmap: Roadmap, map_id: str) -> str:
    """Return the level of a map, or "" if that is not known or not needed.

    Raises RequestError if every node names its map, and none names this one.
    """
    if not map_id:
        return ""
    maps = {(node.map_id or node.level, node.level) for node in roadmap.nodes.values()}
    levels = {level for name, level in maps if name == map_id}
    if not levels and all(name for name, _ in maps):
        known = listing(sorted({name for name, _ in maps}), 12)
        raise RequestError(
            f"the vehicle is on map {quoted(map_id)}, and the roadmap has {known}", "UNKNOWN_ID"
        )
    return levels.pop() if len(levels) == 1 else ""
