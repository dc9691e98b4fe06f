"""The two arguments that every reader gets: the user's options, and the draft that it fills."""

from collections.abc import Collection
from dataclasses import dataclass, field
from typing import Any

from basp_planner.model.findings import Findings
from basp_planner.model.roadmap import Edge, Node, Roadmap
from basp_planner.model.settings import check, setting

DUPLICATE_EDGE_WARNING = (
    "duplicate edge ids got a suffix, as in '~2'; closing or slowing the plain id applies to all"
)


_MAX_SUFFIXES_TRIED_IN_TURN = 100


def _option(doc: str, kind: type = str) -> Any:
    return setting(None, doc, 0, kind=kind)


@dataclass(frozen=True)
class ReadOptions:
    """The user's choices for what a file leaves open. None means that they have made none.

    The command line's flags and the publisher's parameters are generated from these fields.
    """

    encoding: str | None = _option("Code page of a file that is not UTF-8 or UTF-16")
    speed_limit_unit: str | None = _option("Nav2: speed_limit is 'percent', 'fraction' or 'mps'")
    vehicle_type: str | None = _option("LIF: the vehicle type; openTCS: the vehicle's name")
    loaded: bool | None = _option("LIF: the vehicle carries a load", bool)
    load_set: str | None = _option("LIF: the name of the load that it carries")
    origin: str | None = _option("LIF 2.0: the origin, if the file has several")
    graph: int | None = _option("Open-RMF building: the graph index; default, the lowest", int)

    def __post_init__(self) -> None:
        check(self)


@dataclass
class RoadmapDraft:
    """A roadmap while it is being read: mutable, and not yet checked.

    `findings` become the roadmap's warnings. `stations` has the ids of each station's nodes.
    """

    findings: Findings = field(default_factory=Findings)
    nodes: list[Node] = field(default_factory=list)
    edges: list[Edge] = field(default_factory=list)
    stations: dict[str, tuple[str, ...]] = field(default_factory=dict)
    frame_id: str = "map"

    def finish(self) -> Roadmap:
        """Check the draft and return it as a roadmap."""
        return Roadmap(
            self.nodes,
            self.edges,
            stations=self.stations,
            frame_id=self.frame_id,
            warnings=self.findings.lines(),
        )

    def add_stations(self, stations: list[tuple[str, tuple[str, ...]]]) -> None:
        """Add another format's stations, whose names may clash with its nodes'."""
        taken = {node.id for node in self.nodes}
        for name, members in stations:
            if not members:
                self.findings.add("stations with no usable node are left out", name)
            elif members != (name,):
                self.stations[self.unique(name, taken, "station")] = members

    def unique(self, name: str, taken: set[str], kind: str) -> str:
        """Return `name`, with a suffix and a warning if it is in `taken`, and take it."""
        result = free_name(name, taken)
        if result != name:
            self.findings.add(f"duplicate {kind} ids got a suffix, as in '~2'", name)
        return result


def free_name(name: str, taken: set[str], reserved: Collection[str] = ()) -> str:
    """Return `name` if it is free, or else `name~N`, and add the result to `taken`.

    A name with a suffix also avoids the `reserved` ones, which later elements will ask for.
    """
    result = name
    suffix = 1
    while result in taken or (suffix > 1 and result in reserved):
        if suffix < _MAX_SUFFIXES_TRIED_IN_TURN:
            suffix += 1
        else:  # jump ahead, so that thousands of copies do not take quadratic time
            suffix = max(suffix + 1, len(taken))
        result = f"{name}~{suffix}"
    taken.add(result)
    return result
