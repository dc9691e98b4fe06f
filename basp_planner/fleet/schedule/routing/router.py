"""Plan one vehicle's tour, on from what it owns."""

import math
from typing import NamedTuple

import numpy as np

from basp_planner.arrays import Array, joined, offsets, table
from basp_planner.errors import NoRouteError
from basp_planner.fleet.schedule.geometry.type_graph import Goal, Kind
from basp_planner.fleet.schedule.routing.heuristic_tables import TO_GO, Guides
from basp_planner.fleet.schedule.routing.records import MOST_LABELS, STAGE, TERMS, Query, new_work
from basp_planner.fleet.schedule.routing.search import search
from basp_planner.fleet.schedule.traffic.schedule import Timetable

BODY_ONLY = -1.0  # a lead with which plans claim no braking distance
_GREED = 1.02
_STAGE_BIAS = 20.0  # [s] of delay further on, before an earlier stop is planned anew
_SPARE = 1e-6  # [s]
_LABELS = 60_000  # of a search that may fail
_NO_MOVES, _NO_GUIDES = np.zeros(0, np.int32), np.zeros(0, TO_GO)


class Stage(NamedTuple):
    """A goal with its stances, and the number and the wait [s] of the task's stop there."""

    goal: Goal
    stances: tuple[int, ...]
    call: int = -1
    wait: float = 0.0


# The stops, and last where the vehicle stays.
Tour = list[Stage]


class Found(NamedTuple):
    """A whole plan. `cost` [s] is when its last stop is done; with no stops, when it ends."""

    items: Array
    cost: float


class _Wish(NamedTuple):
    vehicle: int
    tour: Tour
    bound: float = math.inf
    not_before: float = 0.0
    ghost: bool = False


def cost_of(items: Array) -> float:
    """Return the `cost` of a plan."""
    calls = np.flatnonzero(items["call"] >= 0)
    last = items[calls[-1] if len(calls) else -1]
    return float(last["enter"] + last["hold"])


class Router:
    """`kinds` has each vehicle's. Plans claim the braking distance and `lead` [s] more, from `now` on."""

    def __init__(self, timetable: Timetable, kinds: list[Kind], lead: float) -> None:
        self.timetable, self.kinds, self.now, self._lead = timetable, kinds, 0.0, lead
        self.guides, self._work = Guides(timetable.tracks), new_work(0)

    def can_plan(self, vehicle: int) -> bool:
        """Whether what a vehicle owns ends at rest, or is all one run. Else it soon will be."""
        still = self.timetable.owned(vehicle)["still"]
        return bool(still[-1] or not still.any()) and vehicle not in self.timetable.absent

    def unobstructed(self, vehicle: int, tour: Tour) -> Found | None:
        """Return the plan of a vehicle that passes through the others."""
        wish = _Wish(vehicle, tour, ghost=True)
        if exact := self._exact(wish):
            return self._search(wish, exact[0])
        return self._roam(wish, MOST_LABELS)

    def plan(
        self, vehicle: int, tour: Tour, bound: float = math.inf, not_before: float = 0.0
    ) -> Found | None:
        """Put a plan that costs less than `bound` [s] in the old one's place, if one is found."""
        timetable, wish = self.timetable, _Wish(vehicle, tour, bound, not_before)
        exact, old = self._exact(wish), timetable.items(vehicle).copy()
        timetable.unbook(vehicle)
        best = self._search(wish, exact[0]) if exact else None
        if not (best and exact and best.cost <= exact[1] + _SPARE):
            better = wish._replace(bound=best.cost - _SPARE) if best else wish
            best = self._roam(better, _LABELS) or best
        if not best and bound == math.inf:
            best = self._after_all_others(wish)
        timetable.put(vehicle, best.items if best else old)
        return best

    def _exact(self, wish: _Wish) -> tuple[Array, float] | None:
        """Return the moves of the planner's own routes from stop to stop, and their cost [s]."""
        kind, last = self.kinds[wish.vehicle], self.timetable.owned(wish.vehicle)[-1].copy()
        stance, moves = int(last["vertex"]), []
        if not (last["still"] and kind.is_stance(stance)):
            return None
        costs = [max(self.now, last["enter"] + last["hold"], wish.not_before)]
        for stage in wish.tour:
            try:
                exact = kind.exact(stance, stage.goal)
            except NoRouteError:
                return None
            if not exact or exact.stance not in stage.stances:
                return None
            if self.timetable.tracks.moves.rows["barred"][exact.moves].any():
                return None
            stance = exact.stance
            moves += exact.moves
            costs.append(costs[-1] + exact.duration + stage.wait)
        return np.array(moves, np.int32), costs[max(len(wish.tour) - 1, 1)]

    def _roam(self, wish: _Wish, labels: int) -> Found | None:
        shuns = self.kinds[wish.vehicle].vehicle.avoid_reversing
        found = self._search(wish, None, labels, shuns)
        if shuns and not found and wish.bound == math.inf:
            return self._search(wish, None, labels)
        return found

    def _after_all_others(self, wish: _Wish) -> Found | None:
        """Find a way round those that stay for ever, and drive that with waits along it.

        It cannot fail for a vehicle that may stay where it is, if there is such a way.
        """
        timetable = self.timetable
        if (
            timetable.next_visitor(wish.vehicle)[1] >= 0
            or not timetable.owned(wish.vehicle)["still"][-1]
        ):
            return None
        calm = max(timetable.items(other)["enter"].max() for other in range(len(timetable)))
        late = self._roam(
            wish._replace(not_before=max(calm, self.now) + self._lead + 2), MOST_LABELS
        )
        if not late:
            return None
        moves = late.items["move"][len(timetable.owned(wish.vehicle)) :]
        return self._search(wish, moves[moves >= 0]) or late

    def _search(
        self, wish: _Wish, route: Array | None, labels: int = MOST_LABELS, shuns: bool = False
    ) -> Found | None:
        timetable, owned = self.timetable, self.timetable.owned(wish.vehicle)
        tracks, at_rest = timetable.tracks, bool(owned["still"][-1])
        stages, guides = self._stages(wish, route is None)
        if stages["floor"][-1] >= stages["bound"][-1]:
            return None
        terms = self._terms(wish, owned)
        terms["on_route"], terms["shuns"] = route is not None, shuns
        terms["most_labels"] = min(labels, MOST_LABELS - len(owned) - 8)
        goals = np.array([stance for stage in wish.tour for stance in stage.stances], np.int32)
        driven = _NO_MOVES if at_rest else owned["move"].copy()
        query = Query(terms, stages, goals, guides, driven, _NO_MOVES if route is None else route)
        if len(self._work.settled) < tracks.vertices.size:
            self._work = self._work._replace(
                settled=np.full(len(tracks.vertices.rows), -1, np.int32)
            )
        count = search(tracks.net, timetable.book, query, self._work)
        if not count:
            return None
        fresh, kept = self._work.items[-count:], owned.copy()
        if not at_rest:
            kept["leave"], fresh = fresh["leave"][: len(kept)], fresh[len(kept) :]
        elif kept["move"][-1] < 0 and count > 1:  # the rest that it is in lasts on
            kept["leave"][-1], fresh = fresh["leave"][0], fresh[1:]
        else:
            kept["leave"][-1] = fresh["enter"][0]
        return Found(joined((kept, fresh)), cost_of(fresh))

    def _terms(self, wish: _Wish, owned: Array) -> Array:
        timetable, limits, last = self.timetable, self.kinds[wish.vehicle].vehicle, owned[-1]
        progress = timetable.plans.progress[wish.vehicle]
        return table(
            TERMS,
            1,
            vertex=last["vertex"],
            now=self.now,
            ready=max(self.now, last["enter"] + last["hold"]),
            not_before=wish.not_before,
            deadline=math.inf if wish.ghost else timetable.next_visitor(wish.vehicle)[0],
            w=progress["w"],
            along=progress["along"],
            lead=self._lead,
            acceleration=limits.max_acceleration,
            top_speed=max(limits.max_speed, limits.max_reverse_speed),
            greed=_GREED,
            most_pieces=timetable.tracks.longest,
            ghost=wish.ghost,
        )

    def _stages(self, wish: _Wish, is_guided: bool) -> tuple[Array, Array]:
        """Return the STAGE records, and the guides that they index."""
        tour, timetable = wish.tour, self.timetable
        guides = [self.guides.to(stage.stances) if is_guided else _NO_GUIDES for stage in tour]
        stages = table(STAGE, len(tour), bound=math.inf, floor=-math.inf)
        stages["goal_count"] = [len(stage.stances) for stage in tour]
        stages["guide_count"] = [len(guide) for guide in guides]
        stages["first_goal"] = offsets(stages["goal_count"])[:-1]
        stages["first_guide"] = offsets(stages["guide_count"])[:-1]
        stages["call"], stages["wait"] = zip(*(stage[2:] for stage in tour), strict=True)
        counted, later = max(len(tour) - 1, 1), 0.0
        for index in reversed(range(counted)):
            later += tour[index].wait
            stages["rank"][index] = later + _STAGE_BIAS * (counted - index)
            stages["bound"][index] = wish.bound - later
            known = [s for s in tour[index - 1].stances if s < len(guides[index])] if index else []
            later += float(guides[index]["rest"][known].min()) if known else 0.0
        stages["rank"][counted:] = -1e6  # the way to parking costs nothing
        last = [s for s in tour[-2].stances if s < len(guides[-1])] if len(tour) > 1 else []
        if last and np.isinf(guides[-1]["rest"][last]).all():
            stages["bound"][-1] = -math.inf  # no way leads on to parking
        if not wish.ghost:
            zones = timetable.tracks.vertices.rows["zone"][list(tour[-1].stances)].tolist()
            stages["floor"][-1] = min(map(timetable.free_from, set(zones)), default=math.inf)
        return stages, joined(guides) if len(guides) > 1 else guides[0]
