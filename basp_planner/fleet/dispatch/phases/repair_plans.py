"""The phase that takes plans round new obstacles: barriers, and vehicles that have just attached.

It comes first, as the other phases need plans that can be driven.
"""

from basp_planner.fleet.dispatch.state import TICK, DispatchState
from basp_planner.fleet.schedule.traffic.retiming import retime


def repair_plans(state: DispatchState) -> None:
    """Reroute each plan that meets an obstacle, or else cut it off at the end of its release.

    The vehicle of a cut plan stays where that ends, and is an obstacle in its turn.
    """
    staying = list(state.newly_attached)
    if state.barriers.bars_any_move:
        state.retime_if_late()
        staying += state.repair.avoid_barriers()
    if not staying:
        return
    state.repair.make_way_for(staying)
    retime(state.schedule, state.now, TICK)
    state.has_floor_changed = True
    state.open_tasks.needs_requeue = True
