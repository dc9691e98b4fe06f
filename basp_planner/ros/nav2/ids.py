"""The numbers by which Nav2 knows a roadmap's nodes and edges. Its messages hold 16 bits for each.

Edges that share an id in the file share their number, as they do in nav2_route. So do the two
directions of a two-way edge.
"""

import re
from collections.abc import Iterable

from basp_planner.errors import RequestError, RoadmapError, listing
from basp_planner.model.roadmap import Roadmap

MAX_ID = 2**16 - 1
_WHOLE_NUMBER = re.compile(r"0|[1-9][0-9]{0,4}")  # as Nav2 would print it


class Nav2Ids:
    """The map between a roadmap's ids and Nav2's numbers.

    An id that is no number from 0 to MAX_ID raises RoadmapError. With `assign_ids` it gets the
    lowest free number above 0 instead, in the order of the file.

    Attributes:
        node_numbers, edge_numbers: The number of each node and edge, by its id in the roadmap.
    """

    def __init__(self, roadmap: Roadmap, assign_ids: bool = False) -> None:
        names_in_file = {edge.id: edge.alias or edge.id for edge in roadmap.edges.values()}
        self.node_numbers = _numbers(roadmap.nodes, "node", assign_ids)
        by_name = _numbers(dict.fromkeys(names_in_file.values()), "edge", assign_ids)
        self.edge_numbers = {edge: by_name[name] for edge, name in names_in_file.items()}
        self._nodes = {number: node for node, number in self.node_numbers.items()}
        self._edges: dict[int, list[str]] = {}
        for edge, number in self.edge_numbers.items():
            self._edges.setdefault(number, []).append(edge)

    def node(self, number: int, field: str) -> str:
        """Return the id of a node, or raise RequestError. `field` names the number in the error."""
        if number not in self._nodes:
            raise RequestError(
                f"{field} {number} is no node of the graph, whose ids run from "
                f"{min(self._nodes, default=0)} to {max(self._nodes, default=0)}",
                "UNKNOWN_ID",
            )
        return self._nodes[number]

    def edges(self, number: int) -> list[str]:
        """Return the ids of the edges with this number, if there are any."""
        return self._edges.get(number, [])


def _numbers(names: Iterable[str], kind: str, assign_ids: bool) -> dict[str, int]:
    """Return a number for each of these distinct names."""
    names = list(names)
    numbers = {name: int(name) for name in names if _fits(name)}
    unfit = [name for name in names if name not in numbers]
    if unfit and not assign_ids:
        raise RoadmapError(
            f"Nav2 cannot hold the {kind} id {listing(unfit)}: its ids are whole numbers from 0 to "
            f"{MAX_ID}; change them in the file, or set assign_ids to true"
        )
    taken = set(numbers.values())
    free = (number for number in range(1, MAX_ID + 1) if number not in taken)
    numbers.update(zip(unfit, free, strict=False))
    if len(numbers) < len(names):
        raise RoadmapError(f"the graph has {len(names):,} {kind}s, and Nav2's ids end at {MAX_ID}")
    return numbers


def _fits(name: str) -> bool:
    return bool(_WHOLE_NUMBER.fullmatch(name)) and int(name) <= MAX_ID
