"""The wall check against Shapely and sampled poses. test/long/walls.py does more of the same."""

import numpy as np
import pytest
import shapely

from basp_planner import Vehicle, load_roadmap
from basp_planner.walls.regions import Cells, Shapes
from support.shared import shared
from support.walls import (
    Pixels,
    SampledPoses,
    compare,
    compare_on_random_drawing,
    contacts_by_profile,
    grazes_found,
)


@pytest.mark.parametrize("is_disc", [False, True])
def test_a_shape_touches_the_cells_that_shapely_says(is_disc):
    rng = np.random.default_rng(0)
    mask = rng.random((30, 40)) < 0.02
    count = 3000
    centre = rng.uniform(-5, 45, count) + 1j * rng.uniform(-5, 35, count)
    facing = np.exp(1j * np.append(rng.uniform(-4, 4, count - 500), np.arange(500) * np.pi / 2))
    ahead, left = rng.uniform(0.05, 6, (2, count))
    row, column = np.nonzero(mask)
    squares = shapely.union_all(shapely.box(column, row, column + 1, row + 1))
    if is_disc:
        left = ahead
        expected = shapely.distance(squares, shapely.points(centre.real, centre.imag)) < ahead
    else:
        local = ahead[:, None] * [1, -1, -1, 1] + left[:, None] * [1j, 1j, -1j, -1j]
        corners = centre[:, None] + facing[:, None] * local
        outlines = shapely.polygons(np.stack((corners.real, corners.imag), axis=-1))
        expected = shapely.intersects(squares, outlines)
    assert 0.2 < expected.mean() < 0.8
    assert (Cells(mask).touches(Shapes(centre, facing, ahead, left, is_disc)) == expected).all()


@pytest.mark.parametrize("seed", [3, 15, 21, 23])
def test_nothing_is_missed_on_a_random_drawing_and_a_turned_map(tmp_path, seed):
    result = compare_on_random_drawing(tmp_path, seed, 0.01, 6)
    assert result.reported - result.unconfirmed
    assert not result.missed and not result.misplaced


@pytest.mark.parametrize("seed", [3, 11, 12])
def test_a_cell_that_a_planned_pose_only_grazes_is_found(tmp_path, seed):
    assert grazes_found(tmp_path, seed, 4) == [True] * 4


def test_it_agrees_on_nav2s_depot():
    roadmap = load_roadmap(shared("layouts/nav2/depot.geojson"))
    map_file = shared("maps/depot.yaml")
    vehicle = Vehicle(length=1.3, width=0.7, body_offset=0.15, max_corner_deviation=0)
    sampled = SampledPoses(roadmap, vehicle, None, 0.04)
    sampled.add_drawing()
    sampled.add_corners([])
    contacts = contacts_by_profile(roadmap, vehicle, map_file)["unloaded"]
    result = compare(contacts, sampled, Pixels(map_file), 0.04)
    assert len(result.reported) > 5
    assert not (result.missed or result.unconfirmed or result.misplaced)
