"""Convert LIF's `loadRestriction` into the load profiles that may drive an edge.

A restriction admits a vehicle with no load, with any load, or with one of some *load sets*. A set's
name becomes that of a profile. An edge has its own restriction, and those of its two nodes.
"""

from typing import NamedTuple

from basp_planner.errors import RoadmapError
from basp_planner.formats.fields import Fields, each, flag, text
from basp_planner.model.findings import Findings
from basp_planner.model.vehicle import ANY_LOAD, UNLOADED


class LoadRestriction(NamedTuple):
    """The loads with which a vehicle may use a node or an edge."""

    unloaded: bool = True
    load_sets: tuple[str, ...] | None = None  # None admits every load, and () admits none

    @property
    def profiles(self) -> tuple[str, ...] | None:
        """The value of an edge's `profiles`, or None if no vehicle is admitted."""
        if self.unloaded and self.load_sets is None:
            return ()
        loads = (ANY_LOAD,) if self.load_sets is None else self.load_sets
        return ((UNLOADED, *loads) if self.unloaded else loads) or None

    def admits_load(self, load_set: str | None) -> bool:
        """Whether a loaded vehicle is admitted. None is a load of no named set."""
        return self.load_sets is None or load_set in self.load_sets

    def together_with(self, other: "LoadRestriction") -> "LoadRestriction":
        """Return the restriction that admits what both do."""
        load_sets = other.load_sets
        if self.load_sets is not None:
            load_sets = tuple(filter(other.admits_load, self.load_sets))
        return LoadRestriction(self.unloaded and other.unloaded, load_sets)


UNRESTRICTED = LoadRestriction()
CLOSED = LoadRestriction(unloaded=False, load_sets=())


def load_restriction(entry: Fields, name: str, findings: Findings) -> LoadRestriction:
    """Return the restriction in the entry of the node or edge `name`."""
    restriction = entry.child("loadRestriction")
    unloaded = restriction.get("unloaded", flag, True)
    try:
        loaded = restriction.get("loaded", flag, True)
        load_sets = restriction.get("loadSetNames", each(text), ())
    except RoadmapError:  # which must not keep the layout from opening for an unloaded vehicle
        findings.add("load restrictions cannot be read, and so admit no load", name)
        return LoadRestriction(unloaded, ())
    if not loaded:
        return LoadRestriction(unloaded, ())
    if not load_sets:
        return LoadRestriction(unloaded, None)
    usable = (name for name in load_sets if name.isprintable() and name not in ("", UNLOADED))
    return LoadRestriction(unloaded, tuple(dict.fromkeys(usable)))
