"""When a shift would end if vehicles passed through each other."""

import math
from collections.abc import Iterable
from functools import lru_cache

import numpy as np

from basp_planner.errors import NoRouteError
from basp_planner.fleet.plant_model import PlantModel
from basp_planner.fleet.schedule.geometry.type_graph import VehicleTypeGraph
from basp_planner.model.scenario import Task


@lru_cache(2**15)
def _trip(kind: VehicleTypeGraph, start: str, goal: str) -> tuple[float, str]:
    """Return the exact time [s] to a node or a station, and the node."""
    try:
        route = kind.planner.plan(start, goal)
    except NoRouteError:
        return math.inf, start
    return route.duration, route.node_ids[-1]


def ghost_time(plant: PlantModel, tasks: Iterable[Task]) -> float:
    """Give each task in turn to the vehicle that reaches its first stop soonest. Nobody parks."""
    members, nodes = plant.scenario.vehicles, plant.scenario.roadmap.nodes
    places, free = [plant.node_ids[node] for node in plant.starts], np.zeros(len(members))
    spots = np.array([complex(nodes[name].x, nodes[name].y) for name in places])
    top = np.array(
        [max(kind.vehicle.max_speed, kind.vehicle.max_reverse_speed) for kind in plant.type_graphs]
    )
    for task in tasks:
        ends = [nodes[name] for name in plant.scenario.nodes_of(task.stops[0].to, "")]
        gap = np.min([abs(spots - complex(end.x, end.y)) for end in ends], axis=0)
        ready, best = np.maximum(free, task.at), (math.inf, -1, 0.0, "")
        soonest = ready + np.maximum(gap - 0.1, 0) / top  # a bend's curve may move a node a little
        for vehicle in np.argsort(soonest, kind="stable").tolist():
            if soonest[vehicle] > best[0]:
                break
            member, kind = members[vehicle], plant.type_graphs[vehicle]
            if task.allows(member):
                arrival = ready[vehicle] + _trip(kind, places[vehicle], task.stops[0].to)[0]
                if (arrival, vehicle) < best[:2]:
                    end, place = _finish(kind, task, places[vehicle], ready[vehicle])
                    best = (arrival, vehicle, end, place) if end < math.inf else best
        if (vehicle := best[1]) >= 0:
            free[vehicle], places[vehicle] = best[2:]
            spots[vehicle] = complex(nodes[best[3]].x, nodes[best[3]].y)
    _trip.cache_clear()
    return float(free.max())


def _finish(kind: VehicleTypeGraph, task: Task, place: str, time: float) -> tuple[float, str]:
    for call in task.stops:
        duration, place = _trip(kind, place, call.to)
        time += duration + call.wait
    return time, place
