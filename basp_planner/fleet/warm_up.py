"""Compile or load the fleet's search, so that no time limit pays for that."""

from functools import cache

from basp_planner.fleet.routing.router import BODY_ONLY, Router, Stage
from basp_planner.fleet.space.kind import Goal, Kind
from basp_planner.fleet.space.tracks import Tracks
from basp_planner.fleet.traffic.timetable import Timetable
from basp_planner.model.roadmap import Edge, Node, Roadmap
from basp_planner.model.vehicle import Vehicle


@cache
def compile_kernels() -> None:
    """Plan for a vehicle whose goal is taken, which runs every kernel of the search."""
    roadmap = Roadmap([Node("a", 0, 0), Node("b", 5, 0)], [Edge("ab", "a", "b")])
    kind = Kind(tracks := Tracks(roadmap), roadmap, Vehicle())
    router = Router(
        Timetable(tracks, [kind.stance(0, 0.0), kind.stance(1, 0.0)]), [kind] * 2, BODY_ONLY
    )
    tour = [Stage(Goal((1,)), kind.stances(Goal((1,))))]
    router.plan(0, tour)
    if free := router.unobstructed(0, tour):
        router.timetable.in_the_way(0, free.items)
