"""The phase that sends stranded vehicles, whose plans end outside a parking place, to one.

A vehicle is stranded if it starts or attaches outside a parking place, or if its plan was cut.
"""

from basp_planner.fleet.dispatch.state import DispatchState


def park_stranded_vehicles(state: DispatchState) -> None:
    """Try to park the stranded vehicles, and let those that fail back off.

    They try again at once if the floor changes, or if the fleet comes to rest.
    """
    if state.has_floor_changed:
        state.parking_backoff.reset()
    stranded = state.parking.stranded_rows()
    if not stranded:
        return
    is_at_rest = state.is_at_rest
    if is_at_rest and not state.was_at_rest:
        state.parking_backoff.reset()
    state.was_at_rest = is_at_rest

    waiting = state.parking_backoff.waiting(state.now)
    if not any(row not in waiting and state.router.can_replan(row) for row in stranded):
        return
    state.retime_if_late()
    state.repair.park_stranded()
    still_stranded = state.parking.stranded_rows()
    if still_stranded != stranded:
        state.has_floor_changed = True
    for row in filter(state.router.can_replan, still_stranded):
        state.parking_backoff.record_failure(row, state.now)
