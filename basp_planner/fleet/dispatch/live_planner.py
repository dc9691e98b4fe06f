"""The planning side of a live fleet: a snapshot goes in, and a proposal comes out.

The vehicles drive on by the plans in force while a round runs. The control side puts the proposal
in force only if it agrees with all that was released meanwhile, and says so in the next snapshot.
"""

from dataclasses import replace
from types import MappingProxyType

import numpy as np

from basp_planner.arrays import Array
from basp_planner.fleet.dispatch.dispatcher import Dispatcher
from basp_planner.fleet.dispatch.exchange import FleetSnapshot, Obstacle, Proposal
from basp_planner.fleet.dispatch.forecaster import Forecaster
from basp_planner.fleet.dispatch.schedule_sync import ScheduleSync, placeholder_vertex
from basp_planner.fleet.dispatch.state import DispatchState
from basp_planner.fleet.plant_model import PlantModel
from basp_planner.fleet.schedule.geometry.records import TrackArrays
from basp_planner.fleet.schedule.traffic.records import Plans, ReservationTable
from basp_planner.model.scenario import Scenario

_WITHDRAWN = Obstacle("its plan was withdrawn after an internal error")


class LivePlanner:
    """The owner of a live fleet's Dispatcher. Only one thread at a time may call its methods.

    The scenario's vehicles only prepare it: each snapshot says who is in the fleet. `lead` [s] is
    the driving that is released beyond the braking distance. `time_limit` [s] bounds the estimate
    of one leg; with None, equal snapshots give equal proposals.

    Attributes:
        scenario: The one that was given, with no tasks. Any thread may read it.
        task_times: The estimate of task times. Any thread may use it.
    """

    def __init__(self, scenario: Scenario, lead: float, time_limit: float | None) -> None:
        self.scenario = replace(scenario, tasks=())
        plant = PlantModel(self.scenario, needs_vehicles=False)
        self._state = DispatchState(
            plant,
            [placeholder_vertex(plant, row) for row in plant.present_rows],
            np.random.default_rng(0),
            lead=lead,
            time_limit=time_limit,
            is_attended=True,
        )
        self.task_times = self._state.task_times
        self._dispatcher = Dispatcher(self._state)
        self._sync = ScheduleSync(self._state)
        self._forecaster = Forecaster(self._state)
        self._copy_tracks()

    def propose(self, snapshot: FleetSnapshot) -> Proposal:
        """Run a round, and return plans that begin with what the snapshot has as released."""
        self._sync.follow_vehicles(snapshot)
        self._sync.take_changes(snapshot)
        has_floor_changed = self._state.has_floor_changed
        self._dispatcher.run_round()
        self._forecaster.update(snapshot, self._blocked_vehicles(), has_floor_changed)
        return self._proposal()

    def fall_back(self, snapshot: FleetSnapshot) -> Proposal:
        """Return plans that end with what is released, for a snapshot on which `propose` has raised."""
        state = self._state
        self._sync.follow_vehicles(snapshot._replace(was_rejected=True))
        for row in state.attached_rows:
            state.repair.cut(row, _WITHDRAWN)
            state.parking_backoff.record_failure(row, state.now)
        return self._proposal()

    def _blocked_vehicles(self) -> dict[int, Obstacle]:
        self._state.repair.forget_parked()
        return self._state.repair.obstacles | self._sync.attach_failures

    def _copy_tracks(self) -> None:
        tracks = self._state.plant.tracks
        self._copied_revision = tracks.revision
        self._tracks = TrackArrays(*map(_read_only_copy, tracks.arrays))
        self._polygons = _read_only_copy(tracks.zones.polygons)

    def _proposal(self) -> Proposal:
        state = self._state
        plant = state.plant
        if plant.tracks.revision != self._copied_revision:
            self._copy_tracks()
        rows = {plant.ids[row]: row for row in plant.present_rows}
        routes = {plant.ids[row]: route for row, route in self._sync.routes.items()}
        unfit_tasks = {name: Obstacle(why) for name, why in state.open_tasks.unfit.items()}
        blocked_vehicles = {plant.ids[row]: why for row, why in self._blocked_vehicles().items()}
        return Proposal(
            reservations=ReservationTable(*map(_read_only_copy, state.schedule.reservations)),
            plans=Plans(*map(_read_only_copy, state.schedule.plans)),
            tracks=self._tracks,
            polygons=self._polygons,
            level_names=tuple(plant.tracks.levels.names),
            rows=MappingProxyType(rows),
            routes=MappingProxyType(routes),
            stops=MappingProxyType(state.open_tasks.stop_ids()),
            forecast=self._forecaster.forecast,
            failed=MappingProxyType(dict(state.failed_tasks)),
            blocked_tasks=MappingProxyType(state.blocked_tasks.reasons | unfit_tasks),
            blocked_vehicles=MappingProxyType(blocked_vehicles),
        )


def _read_only_copy(array: Array) -> Array:
    copy = array.copy()
    copy.flags.writeable = False
    return copy
