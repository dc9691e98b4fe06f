"""A site whose roadmap, restrictions and limits change at random, and an independent check of a drive."""

import math
from typing import NamedTuple

from hypothesis import Phase
from hypothesis import strategies as st

from support.build import planner_for

# Two lanes along x, joined by rungs.
NODES = {f"{lane}{i}": (4 * i, y) for lane, y in (("a", 0), ("b", 3)) for i in range(5)}
EDGES = [f"{lane}{i}-{lane}{i + 1}" for lane in "ab" for i in range(4)]
EDGES += [f"a{i}-b{i}" for i in range(5)]
VEHICLE = {"max_speed": 1.5, "max_acceleration": 1.0, "max_deceleration": 1.0}
_NODE_RADIUS = 0.3  # [m] within which a vehicle is on no edge in particular


class Change(NamedTuple):
    """After `wait` [s], a `source` sets a speed limit [m/s]: of `edge`, or of the whole vehicle.

    A limit of zero closes or deletes the edge, or holds the vehicle. Infinity undoes a change.
    """

    wait: float
    source: str
    edge: str
    limit: float


PHASES = [Phase.explicit, Phase.generate]  # shrinking whole drives takes minutes
_WAITS, _SPEEDS = st.floats(0.0, 3.0), [0.4, 0.8, math.inf]
CHANGES = st.lists(
    st.one_of(
        st.builds(
            Change,
            _WAITS,
            st.sampled_from(["roadmap", "restriction"]),
            st.sampled_from(EDGES[:4] * 3 + EDGES[4:]),
            st.sampled_from([0.0, *_SPEEDS]),
        ),
        st.builds(
            Change,
            _WAITS,
            st.sampled_from(["planner", "driver"]),
            st.just(""),
            st.sampled_from(_SPEEDS),
        ),
        st.builds(Change, _WAITS, st.just("cap"), st.just(""), st.sampled_from([0.0, *_SPEEDS])),
    ),
    min_size=3,
    max_size=7,
)


class _InForce(NamedTuple):
    limit: float
    since: float  # [s]
    speed: float  # [m/s] of the vehicle then
    may_finish: bool  # the vehicle was on the edge as it closed


def edge_at(x, y):
    if any(math.dist((x, y), node) < _NODE_RADIUS for node in NODES.values()):
        return None
    for edge in EDGES:
        start, end = (NODES[name] for name in edge.split("-"))
        if math.dist(start, (x, y)) + math.dist((x, y), end) < math.dist(start, end) + 0.01:
            return edge
    raise AssertionError(f"the vehicle is off the roadmap, at ({x:.2f}, {y:.2f})")


class ChangingSite:
    """Keeps what is in force. A vehicle has `reaction` [s] to begin braking at `deceleration`."""

    def __init__(self, reaction, deceleration):
        self._reaction, self._deceleration, self._in_force = reaction, deceleration, {}

    def limits(self, source):
        items = self._in_force.items()
        return {edge: each.limit for (kind, edge), each in items if kind == source}

    def top_speed(self, source):
        return min(self.limits(source).get("", math.inf), VEHICLE["max_speed"])

    def planner(self):
        limits = self.limits("roadmap")
        edges = [
            (edge, {"two_way": True} | ({"max_speed": limits[edge]} if edge in limits else {}))
            for edge in EDGES
            if limits.get(edge) != 0
        ]
        return planner_for(NODES, edges, **VEHICLE | {"max_speed": self.top_speed("planner")})

    def apply(self, change, now, x, y, speed):
        key = change.source, change.edge
        if change.limit == math.inf:
            self._in_force.pop(key, None)
        elif key not in self._in_force or self._in_force[key].limit != change.limit:
            ends = [NODES[name] for name in change.edge.split("-") if name]
            is_on_it = bool(ends) and sum(math.dist(end, (x, y)) for end in ends) < (
                math.dist(*ends) + 0.05
            )
            self._in_force[key] = _InForce(change.limit, now, speed, is_on_it and not change.limit)

    def check(self, now, x, y, speed):
        """Assert that the vehicle keeps each limit where it is, or has braked since that came."""
        here = edge_at(x, y)
        for (source, edge), each in self._in_force.items():
            if edge in ("", here) and not each.may_finish:
                braking_time = now - each.since - self._reaction
                braked = each.speed - self._deceleration * braking_time
                assert speed <= max(each.limit, braked) + 0.03, (source, edge, each, now, speed)
