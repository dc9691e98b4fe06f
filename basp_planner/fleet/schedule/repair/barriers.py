"""Bar the moves that enter a closed edge or touch an obstacle, and slow those of slowed edges."""

import math
from collections.abc import Mapping

import numpy as np

from basp_planner.arrays import Array, expand
from basp_planner.fleet.areas import Area
from basp_planner.fleet.dispatch.exchange import Obstacle
from basp_planner.fleet.plant_model import PlantModel


class Barriers:
    """It is true while anything is barred. Moves that are added later are treated alike."""

    def __init__(self, plant: PlantModel) -> None:
        self._plant, self._tracks = plant, plant.tracks
        self._limits: Mapping[str, float] = {}
        self._areas: dict[int, Area] = {}
        self._caps = np.full(
            len(plant.scenario.roadmap.edges) + 1, math.inf
        )  # the last is for turns
        self._slowed: list[tuple[Array, Array]] = []  # pieces, and their own bounds on w
        self.revision = 0
        plant.tracks.on_moves = self._apply

    def __bool__(self) -> bool:
        return bool(self._tracks.moves.used["barred"].any())

    def set(self, limits: Mapping[str, float], areas: dict[int, Area]) -> bool:
        """Take the edges' speeds [m/s] and the obstacles by vehicle. Returns whether they differ."""
        if limits == self._limits and _ids(areas) == _ids(self._areas):
            return False
        self._limits, self._areas = limits, areas
        self._caps[:] = math.inf
        for number, name in enumerate(self._plant.edge_ids if limits else ()):
            self._caps[number] = limits.get(name, math.inf) ** 2
        for pieces, w_max in self._slowed:
            self._tracks.pieces.rows["w_max"][pieces] = w_max
        self._slowed = []
        self.revision += 1
        self._apply(0)
        return True

    def _apply(self, first: int) -> None:
        moves, pieces = self._tracks.moves.used[first:], self._tracks.pieces.rows
        caps = self._caps[moves["edge"]]
        barred = (caps == 0) & moves["enters"]
        if len(slowed := np.flatnonzero((caps > 0) & (caps < math.inf))):
            owner, own = expand(moves["first"][slowed], moves["count"][slowed])
            cap = caps[slowed][owner]
            barred[slowed[owner[cap < pieces["w_min"][own]]]] = True
            self._slowed.append((own, pieces["w_max"][own]))
            pieces["w_max"][own] = np.minimum(
                pieces["w_max"][own], np.maximum(cap, pieces["w_min"][own])
            )
        for area in self._areas.values():
            barred |= np.isin(moves["zone"], self._under(area))
        moves["barred"] = barred

    def _under(self, area: Area) -> Array:
        names, zones = self._tracks.levels.names, self._tracks.zones
        found = [
            zones.under(patch.outline, [n for n, name in enumerate(names) if name in patch.levels])
            for patch in area
        ]
        return np.concatenate([np.zeros(0, int), *found])

    def first_in(self, moves: Array) -> Obstacle | None:
        """Return what bars the first of these moves that is barred."""
        rows = self._tracks.moves.rows[moves]
        for move in rows[rows["barred"]][:1]:
            for vehicle, area in self._areas.items():
                if move["zone"] in self._under(area):
                    return Obstacle(
                        f"{self._plant.ids[vehicle]!r} is in the way", self._plant.ids[vehicle]
                    )
            change = "slowed below its min_speed" if self._caps[move["edge"]] else "closed"
            edge = self._plant.edge_ids[move["edge"]]
            return Obstacle(f"edge {edge!r} is {change}", edge=edge)
        return None

    def has(self, obstacle: Obstacle) -> bool:
        """Whether something that `first_in` returned is still there."""
        return (
            any(
                area and self._plant.ids[row] == obstacle.vehicle
                for row, area in self._areas.items()
            )
            or obstacle.edge in self._limits
        )

    def lanes(self, moves: slice) -> Array:
        """Return the lanes of which any of these moves is barred."""
        rows = self._tracks.moves.rows[moves]
        return rows["lane"][rows["barred"] & (rows["edge"] >= 0)]


def _ids(areas: dict[int, Area]) -> dict[int, list[int]]:
    return {vehicle: list(map(id, area)) for vehicle, area in areas.items() if area}
