"""Put closed edges, slowed edges and detached vehicles onto the track network.

A barrier is whatever keeps new plans off a move, which is then barred. A closed edge bars only its
first move, so that a vehicle inside it can still leave. A slowed edge bars the moves whose minimum
speed is above its limit. A detached vehicle bars every move that touches its allocated area.
"""

import math
from collections.abc import Mapping

import numpy as np

from basp_planner.arrays import Array
from basp_planner.fleet.areas import Area
from basp_planner.fleet.dispatch.exchange import Obstacle
from basp_planner.fleet.plant_model import PlantModel
from basp_planner.fleet.tasks.estimates import TaskTimes
from basp_planner.fleet.tasks.rough_times import RoughTimes


class Barriers:
    """The barriers and speed limits in force. They hold for moves that are added later too.

    `bars_any_move` says whether any move has been barred since they last changed.
    """

    def __init__(self, plant: PlantModel, task_times: TaskTimes) -> None:
        self._plant = plant
        self._tracks = plant.tracks
        self._task_times = task_times
        self._speed_limits: dict[str, float] = {}
        self._areas: dict[str, Area] = {}
        # [m/s] by edge number. The last entry is for moves at junctions, whose edge is -1.
        self._edge_speeds = np.full(len(plant.edge_ids) + 1, math.inf)
        self._rough_times: dict[str, RoughTimes] = {}
        self.bars_any_move = False
        plant.tracks.on_moves_added = self._apply_to_new

    def update(self, speed_limits: Mapping[str, float], areas: Mapping[str, Area]) -> bool:
        """Replace all barriers, and return whether they differ from before.

        `speed_limits` [m/s] are by edge id, where 0 closes. `areas` are by detached vehicle's id.
        """
        areas = {vehicle_id: area for vehicle_id, area in areas.items() if area}
        if speed_limits == self._speed_limits and areas == self._areas:
            return False
        self._speed_limits = dict(speed_limits)
        self._areas = areas
        self._edge_speeds[:-1] = [speed_limits.get(edge, math.inf) for edge in self._plant.edge_ids]
        self._rough_times = {}
        self.bars_any_move = False
        self._apply(np.arange(self._tracks.moves.size))
        return True

    def first_in(self, moves: Array) -> Obstacle | None:
        """Return what bars the first barred one of these moves, or None if none is barred."""
        records = self._tracks.moves.rows[moves]
        barred = records[records["barred"]]
        if not len(barred):
            return None
        move = barred[0]
        for vehicle_id, area in self._areas.items():
            if move["zone"] in self._zones_under(area):
                return Obstacle.of_vehicle(vehicle_id)
        edge_id = self._plant.edge_ids[move["edge"]]
        if self._edge_speeds[move["edge"]] == 0:
            return Obstacle(f"edge {edge_id!r} is closed", edge=edge_id)
        return Obstacle(f"edge {edge_id!r} is slowed below its min_speed", edge=edge_id)

    def has(self, obstacle: Obstacle) -> bool:
        """Whether an obstacle is one of the barriers in force."""
        return obstacle.vehicle in self._areas or obstacle.edge in self._speed_limits

    def rough_times(self, type_name: str) -> RoughTimes:
        """Return a vehicle type's rough times, which avoid the lanes that have a barred move."""
        open_times = self._task_times.rough(type_name)
        if not self.bars_any_move:
            return open_times
        if type_name not in self._rough_times:
            moves = self._tracks.moves.rows[self._plant.types[type_name].graph_moves]
            barred_lanes = moves["lane"][moves["barred"] & (moves["edge"] >= 0)]
            self._rough_times[type_name] = open_times.avoiding(barred_lanes)
        return self._rough_times[type_name]

    def _apply_to_new(self, moves: Array) -> None:
        if self._speed_limits or self._areas:
            self._apply(moves)

    def _apply(self, moves: Array) -> None:
        records = self._tracks.moves.rows[moves]
        speeds = self._edge_speeds[records["edge"]]
        is_closed = speeds == 0
        is_too_slow = self._tracks.limit_speed(moves, np.where(is_closed, math.inf, speeds))
        is_barred = is_too_slow | (is_closed & records["enters"])
        for area in self._areas.values():
            is_barred |= np.isin(records["zone"], self._zones_under(area))
        self._tracks.set_barred(moves, is_barred)
        if is_barred.any():
            self.bars_any_move = True

    def _zones_under(self, area: Area) -> Array:
        level_names = self._tracks.levels.names
        zones = []
        for footprint in area:
            levels = [level for level, name in enumerate(level_names) if name in footprint.levels]
            zones.append(self._tracks.zones.under_footprint(footprint.outline, levels))
        return np.concatenate(zones)
