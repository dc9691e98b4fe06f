"""The phase that shortens the trip of a vehicle whose task has been cancelled.

Such a vehicle still holds a whole plan, which leads past the cancelled stops to a parking place.
"""

from basp_planner.fleet.dispatch.state import DispatchState
from basp_planner.fleet.schedule.geometry.type_graph import NodeGoal


def park_freed_vehicles(state: DispatchState) -> None:
    """Send each freed vehicle to a parking place near it, if a way is free."""
    for row in state.freed_vehicles:
        if state.router.can_replan(row) and not state.tour_planner.pending_stops(row):
            state.retime_if_late()
            release_end = int(state.schedule.released_items(row)["vertex"][-1])
            nearby = NodeGoal((state.matcher.node_near(release_end),))
            state.tour_planner.plan_tour(row, [], park_near=nearby)
