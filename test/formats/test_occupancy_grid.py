"""The expected cells follow from the formulas in nav2_map_server's map_io.cpp."""

import math
import struct
import sys

import numpy as np
import pytest
from PIL import Image

from basp_planner import RequestError
from basp_planner.formats.occupancy_grid import load_occupancy_grid
from support.walls import write_map, write_map_file

# Occupancy is 1 - shade / 255: 1, 0.651, 0.647, 0.498, 0.19608, 0.192 and 0.
SHADES = [0, 89, 90, 128, 205, 206, 255]
TRINARY = [100, 100, -1, -1, -1, 0, 0]


def cells_of(path):
    return load_occupancy_grid(path).cells.tolist()


def cells_of_image(folder, pixels, name, save=(), **keys):
    Image.fromarray(pixels).save(folder / name, **dict(save))
    return cells_of(write_map_file(folder, image=name, **keys))


@pytest.mark.parametrize(
    ("keys", "expected"),
    [
        ({}, TRINARY),
        ({"mode": "TRINARY", "negate": False}, TRINARY),
        ({"negate": 1}, [0, -1, -1, -1, 100, 100, 100]),
        ({"negate": True}, [0, -1, -1, -1, 100, 100, 100]),
        ({"negate": 2}, [0, -1, -1, -1, 100, 100, 100]),
        ({"free_thresh": 0.25}, [100, 100, -1, -1, 0, 0, 0]),
        ({"mode": "scale"}, [100, 100, 99, 67, 0, 0, 0]),
        ({"mode": "raw", "negate": 1}, [0, 89, 90, -1, -1, -1, -1]),
        ({"free_thresh": 0.66, "occupied_thresh": 0.3}, [100, 0, 0, 0, 0, 0, 0]),
    ],
)
def test_modes_negate_and_thresholds(tmp_path, keys, expected):
    assert cells_of(write_map(tmp_path, [SHADES], **keys)) == [expected]


def test_a_shade_on_a_threshold_counts_as_reaching_it(tmp_path):
    keys = {"negate": 1, "free_thresh": 0.2, "occupied_thresh": 0.6}  # 51 and 153, over 255
    assert cells_of(write_map(tmp_path, [[51, 52, 152, 153]], **keys)) == [[0, -1, -1, 100]]


def test_the_origin_is_the_lower_left_corner_and_the_map_turns_about_it(tmp_path):
    shades = [[0, 255, 255], [255, 255, 255]]
    path = write_map(tmp_path, shades, resolution=0.5, origin=[10, 20, math.pi / 2])
    grid = load_occupancy_grid(path)
    assert grid.cells.tolist() == [[0, 0, 0], [100, 0, 0]]
    assert grid.corners() == pytest.approx([10 + 20j, 10 + 21.5j, 9 + 21.5j, 9 + 20j])
    assert grid.to_cells(9.25 + 20.25j) == pytest.approx(0.5 + 1.5j)


@pytest.mark.parametrize("name", ["a.png", "a.bmp", "a.tif", "a.gif"])
def test_grey_images_of_each_format(tmp_path, name):
    assert cells_of_image(tmp_path, np.array([SHADES], np.uint8), name) == [TRINARY]


@pytest.mark.parametrize(
    "data",
    [
        b"P2\n# plain\n7 1\n255\n0 89 90\n128 205 206 255\n",
        b"P2 7 1 1000 0 349 353 502 804 809 1000\n",
        b"P5\n7 1\n65535\n" + struct.pack(">7H", *(257 * shade for shade in SHADES)),
    ],
)
def test_plain_and_16_bit_pgm(tmp_path, data):
    (tmp_path / "a.pgm").write_bytes(data)
    assert cells_of(write_map_file(tmp_path, image="a.pgm")) == [TRINARY]


def test_16_bits_are_cut_to_8(tmp_path):
    pixels = np.array([[256, 257, 100 * 257 + 256, 101 * 257]], np.uint16)
    assert cells_of_image(tmp_path, pixels, "a.png", mode="raw") == [[0, 1, 100, -1]]


@pytest.mark.parametrize("name", ["a.png", "a.bmp", "a.ppm"])
def test_colour_counts_by_its_luma(tmp_path, name):
    pixels = np.array([[(255, 0, 0), (0, 100, 0), (0, 0, 255), (77, 77, 77)]], np.uint8)
    assert cells_of_image(tmp_path, pixels, name, mode="raw") == [[76, 58, 29, 77]]


@pytest.mark.parametrize("name", ["a.png", "a.bmp"])
@pytest.mark.parametrize(
    ("mode", "expected"),
    [("trinary", [100, -1, -1]), ("scale", [100, -1, -1]), ("raw", [10, 10, 10])],
)
def test_any_transparency_is_unknown_except_in_raw_mode(tmp_path, name, mode, expected):
    pixels = np.array([[(10, 10, 10, alpha) for alpha in (255, 254, 0)]], np.uint8)
    assert cells_of_image(tmp_path, pixels, name, mode=mode) == [expected]


def test_a_transparent_shade_is_unknown(tmp_path):
    pixels = np.array([[0, 1, 255]], np.uint8)
    assert cells_of_image(tmp_path, pixels, "a.png", {"transparency": 1}) == [[100, -1, 0]]


def test_the_image_is_beside_the_yaml_file_unless_its_path_is_absolute(tmp_path, monkeypatch):
    (tmp_path / "sub").mkdir()
    write_map(tmp_path, [SHADES])
    monkeypatch.chdir("/")
    monkeypatch.setenv("HOME", str(tmp_path))
    for image in ("../map.pgm", str(tmp_path / "map.pgm")):
        write_map_file(tmp_path / "sub", image=image)
        assert cells_of("~/sub/map.yaml") == [TRINARY]


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"image": None}, "has no image"),
        ({"image": "absent.pgm"}, "absent.pgm' cannot be read: No such file"),
        ({"image": "map.yaml"}, "is not a PGM, PNG"),
        ({"resolution": 0}, "resolution must be from"),
        ({"resolution": "0,05"}, "decimal comma"),
        ({"origin": [1, 2]}, r"origin must be \[x, y, yaw\], and has 2"),
        ({"origin": [1, math.nan, 0]}, "origin must be a finite number"),
        ({"mode": "trinery"}, "did you mean 'trinary'"),
        ({"negate": "maybe"}, "negate must be true or false"),
        ({"free_thresh": None}, "has no free_thresh"),
        ({"free_thresh": 19.6}, "free_thresh must be a fraction from 0 to 1, not 19.6"),
        ({"occupied_thresh": 65}, "occupied_thresh must be a fraction"),
    ],
)
def test_a_bad_key_is_named(tmp_path, keys, message):
    with pytest.raises(RequestError, match=f"map.yaml: .*{message}"):
        load_occupancy_grid(write_map(tmp_path, [SHADES], **keys))


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (b"P5\n40 40\n255\n" + bytes(100), "damaged or cut short"),
        (b"P2\n2 2\n255\n0 x 0 0\n", "damaged or cut short"),
        (b"P5\n20000 20000\n255\n", "more than 170,000,000 pixels"),
        (b"", "is not a PGM"),
    ],
)
def test_a_bad_image_is_named(tmp_path, data, message):
    (tmp_path / "a.pgm").write_bytes(data)
    with pytest.raises(RequestError, match=f"a.pgm' .*{message}"):
        load_occupancy_grid(write_map_file(tmp_path, image="a.pgm"))


def test_other_files_are_told_from_a_map(tmp_path):
    write_map(tmp_path, [SHADES])
    (tmp_path / "vehicle.yaml").write_text("max_speed: 1")
    for name, message in (("map.pgm", "give the map's YAML"), ("vehicle.yaml", "not a map_server")):
        with pytest.raises(RequestError, match=message):
            load_occupancy_grid(tmp_path / name)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"occupied_thresh": 0.1}, "the first should be the lower"),
        ({"mode": "raw"}, "no occupied cell"),
        ({"Mode": "raw"}, "'Mode' is ignored"),
    ],
)
def test_what_map_server_accepts_but_is_hardly_meant_gets_a_warning(tmp_path, keys, message):
    assert load_occupancy_grid(write_map(tmp_path, [SHADES])).warnings == ()
    assert message in load_occupancy_grid(write_map(tmp_path, [SHADES], **keys)).warnings[0]


def test_without_pillow_the_error_says_what_to_install(tmp_path, monkeypatch):
    path = write_map(tmp_path, [SHADES])
    monkeypatch.setitem(sys.modules, "PIL", None)
    with pytest.raises(RequestError, match="install python3-pil"):
        load_occupancy_grid(path)
