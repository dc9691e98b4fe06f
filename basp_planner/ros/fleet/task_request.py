"""Reads a SubmitTask request, whose stops, waits and actions come in separate arrays."""

from typing import Any

from basp_planner.errors import RequestError
from basp_planner.model.scenario import Task, TaskStop
from basp_planner.ros.roadmap_message import order_fields_from_message


def task_from_request(request: Any) -> Task:
    """Return the task in a request. Raises RequestError if its arrays do not fit each other."""
    stop_count = len(request.stops)
    waits = list(request.waits) or [0.0] * stop_count
    if len(waits) != stop_count:
        raise RequestError(
            f"there are {stop_count} stops and {len(waits)} waits; give one for each, or none"
        )
    actions = order_fields_from_message(request)["actions"]
    action_stops = list(request.action_stops)
    if len(action_stops) != len(actions) or max(action_stops, default=-1) >= stop_count:
        raise RequestError(
            "action_stops needs for each action the place of one of the stops, from 0"
        )

    actions_by_stop: list[list[Any]] = [[] for _ in request.stops]
    for stop_index, action in zip(action_stops, actions, strict=True):
        actions_by_stop[stop_index].append(action)
    stops = tuple(map(TaskStop, request.stops, waits, map(tuple, actions_by_stop)))
    return Task(request.id, stops, vehicle=request.vehicle or None, type=request.type or None)
