"""Plan a task for the vehicle that it has been matched with, or find out why that cannot be done.

The tour is first planned around the other vehicles' plans as they are. If vehicles stay in its way
for ever, they are planned with it and move aside. If that fails too, the vehicle backs off, or is
ruled out for the task where waiting would change nothing.
"""

from basp_planner.errors import listing
from basp_planner.fleet.dispatch.exchange import Obstacle
from basp_planner.fleet.dispatch.open_tasks import Assignment
from basp_planner.fleet.dispatch.state import DispatchState
from basp_planner.fleet.dispatch.task_queue import QueuedTask
from basp_planner.fleet.dispatch.tour_planner import TourAttempt
from basp_planner.fleet.schedule.routing.tours import TourStage, plan_cost

LONG_WAIT = 120.0  # [s] at a stop, behind which no other vehicle sets off to queue


def start_task(state: DispatchState, row: int, queued: QueuedTask) -> None:
    """Give a queued task to an idle vehicle, or else note on the task why that failed."""
    state.retime_if_late()
    if state.barriers.bars_any_move and state.blocked_tasks.is_cut_off(row, queued):
        queued.ruled_out.add(row)
        state.should_assign = True
        return
    task = queued.task
    previous_end = state.tour_planner.end_of_task(row)
    stops = _tour_stages(state, row, queued)
    if not state.tour_planner.plan_tour(row, stops) and not _force_way(state, row, queued, stops):
        _back_off(state, row, queued)
        return

    assignment = Assignment(
        task=task,
        type_name=state.plant.configs[row].type,
        origin=previous_end,
        started=state.now,
        promised=plan_cost(state.schedule.items(row)),
    )
    state.open_tasks.assign(row, assignment, stops)
    state.queue.remove(queued)
    state.blocked_tasks.forget(task.id)
    _note_long_waits(state, row)


def _tour_stages(state: DispatchState, row: int, queued: QueuedTask) -> list[TourStage]:
    type_graph = state.plant.type_graphs[row]
    first_number = state.open_tasks.next_stop_number
    return [
        TourStage(goal, type_graph.rest_vertices(goal), first_number + index, stop.wait)
        for index, (goal, stop) in enumerate(zip(queued.goals, queued.task.stops, strict=True))
    ]


def _force_way(state: DispatchState, row: int, queued: QueuedTask, stops: list[TourStage]) -> bool:
    """Plan a tour together with the vehicles in its way. Returns False, and notes why, if it fails."""
    attempt: TourAttempt | None = None  # the last, if the vehicle has any route
    for destination in state.tour_planner.parking_options(row, stops[-1].goal):
        tour = [*stops, destination]
        unobstructed = state.router.unobstructed(row, tour)
        if not unobstructed:
            continue
        if queued.backoff.has_failed(row) and not state.is_at_rest:
            # Clearing the way is slow to fail, so in traffic a vehicle tries it only once.
            attempt = TourAttempt(False, [])
            break
        attempt = state.tour_planner.clear_the_way(row, tour, unobstructed)
        if attempt.is_planned:
            return True
    if attempt is not None:
        ids = state.plant.ids
        names = listing([ids[other] for other in attempt.blockers])
        queued.last_failure = f"{ids[row]!r} is blocked by {names or 'other vehicles'}"
    else:
        _note_no_route(state, row, queued)
    return False


def _note_no_route(state: DispatchState, row: int, queued: QueuedTask) -> None:
    """Note why a vehicle has no route even with no traffic, and rule out those that never will."""
    plant = state.plant
    type_name = plant.configs[row].type
    places = [stop.to for stop in queued.task.stops]
    if reason := state.task_times.why_no_route(type_name, places):
        queued.last_failure = reason
        queued.ruled_out.update(
            other for other in plant.present_rows if plant.configs[other].type == type_name
        )
        return
    origin = plant.node_ids[state.tour_planner.end_of_task(row).node]
    reason = state.task_times.why_no_route(type_name, [origin, places[0]]) or (
        f"no route from {origin!r}, as it faces, through the stops and on to a free parking place"
    )
    queued.last_failure = f"{plant.ids[row]!r} has {reason}"
    has_ended_its_plan = len(state.schedule.items(row)) == 1
    if has_ended_its_plan:
        queued.ruled_out.add(row)


def _back_off(state: DispatchState, row: int, queued: QueuedTask) -> None:
    queued.backoff.record_failure(row, state.now)
    state.assignment_backoff.record_failure(row, state.now)
    state.blocked_tasks.reasons.setdefault(queued.task.id, Obstacle(queued.last_failure))
    if state.is_at_rest:
        queued.ruled_out.add(row)


def _note_long_waits(state: DispatchState, row: int) -> None:
    items = state.schedule.items(row)
    nodes = state.plant.tracks.vertices.rows["node"]
    for item in items[(items["stop_number"] >= 0) & (items["dwell"] > LONG_WAIT)]:
        state.occupied_until[int(nodes[item["vertex"]])] = float(item["enter"] + item["dwell"])
