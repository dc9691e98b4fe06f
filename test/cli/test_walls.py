import json
import math
import re
import shlex
import subprocess
import sys

import numpy as np
import pytest
from PIL import Image

from basp_planner.cli.main import main
from support.build import document
from support.walls import BLACK, WHITE, write_hall, write_map

NODES = {"a": (0, 0), "b": (10, 0), "c": (0, 5), "d": (10, 5)}
LOADS = {"turn_in_place": False, "profiles": {"wide": {"width": 2}, "slow": {"max_speed": 0.5}}}


@pytest.fixture
def basp(capsys, tmp_path, monkeypatch):
    """Run a command on two lanes, with `--vehicle` if one is given. Returns its status and output."""
    monkeypatch.chdir(tmp_path)

    def run(command, flags="", vehicle=None, edges=("a-b", "c-d"), nodes=NODES):
        (tmp_path / "site.json").write_text(json.dumps(document(nodes, edges)))
        if vehicle:
            (tmp_path / "vehicle.json").write_text(json.dumps(vehicle))
            flags += " --vehicle vehicle.json"
        status = main([command, "site.json", *shlex.split(flags)])
        return status, "".join(capsys.readouterr())

    return run


def test_a_contact_is_named_with_its_place_and_fails_the_check(basp, tmp_path):
    write_hall(tmp_path, [(4, 0.2, 4.2, 0.4)], resolution=0.2)
    status, report = basp("check", "--map map.yaml")
    assert status == 1
    assert "touches an obstacle:\n- edge 'a-b': at (4.10, 0.30), driving" in report
    assert "too little room on 1 edge." in report and "'c-d'" not in report
    write_hall(tmp_path, resolution=0.2)
    status, report = basp("check", "--map map.yaml --strict")
    assert status == 0 and "stays on free cells" in report


def test_each_profile_has_its_own_body_and_edges(basp, tmp_path):
    write_hall(tmp_path, [(4, 0.8, 4.2, 1), (4, 5, 4.2, 5.2)], resolution=0.2)
    status, report = basp("check", "--map map.yaml", LOADS)
    assert status == 1
    assert re.findall(r"- edge (.*): at", report) == [
        "'c-d' in every profile",
        "'a-b' in profile 'wide'",
    ]
    edges = [("a-b", {"profiles": ["slow"]}), ("c-d", {"profiles": ["any_load"]})]
    _, report = basp("check", "--map map.yaml", LOADS, edges)
    assert re.findall(r"- edge (.*): at", report) == ["'c-d' in profiles 'wide', 'slow'"]


@pytest.mark.parametrize(
    ("boxes", "title"),
    [({"unknown": [(4, 0, 5, 1)]}, "unknown"), ({"obstacles": [(4, 0.6, 4.2, 0.8)]}, "every turn")],
)
def test_a_warning_fails_only_a_strict_check_which_gives_its_places(basp, tmp_path, boxes, title):
    write_hall(tmp_path, **boxes, resolution=0.2)
    status, report = basp("check", "--map map.yaml")
    assert status == 0 and re.search(f"Warning: .*{title}.*:\n- 1 edge: 'a-b'", report)
    status, report = basp("check", "--map map.yaml --strict")
    assert status == 1 and "- edge 'a-b': at (4." in report


@pytest.mark.parametrize(
    ("command", "flags", "message"),
    [
        ("check", "--map absent.yaml", "absent.yaml: cannot be read"),
        ("check", "--strict", "needs --map"),
        ("check", "--map-level L1", "needs --map"),
        ("check", "--map map.yaml --map-level L1", "unknown level 'L1'; the roadmap has none"),
        ("plot", "a.png --vehicle v.yaml", "needs --map"),
        ("plot", "map.pgm --map map.yaml", "is an input of this command"),
    ],
)
def test_bad_arguments_exit_with_2(basp, tmp_path, command, flags, message):
    write_hall(tmp_path, resolution=0.2)
    status, report = basp(command, flags)
    assert status == 2 and message in report


def test_the_survey_covers_each_profile_and_repeats_nothing(basp):
    vehicle = {"profiles": {"wide": {"max_reverse_speed": 0}, "slow": {"max_speed": 0.5}}}
    edges = [("a-b", {"two_way": True, "driving": "backward"}), ("b-d", {"two_way": True})]
    status, report = basp("check", "", vehicle, edges)
    assert status == 0
    assert re.findall(r"- (.*): nodes have no edge", report) == ["in every profile"]
    assert re.findall(r"- (.*): edges cannot be driven", report) == ["in profile 'wide'"]


def test_an_edges_profile_that_the_vehicle_lacks_gets_a_warning(basp):
    edges = [("a-b", {"profiles": ["wdie", "unloaded", "any_load", "slow"]}), "c-d"]
    _, report = basp("check", "", LOADS, edges)
    assert re.findall(r"name the profile '(\w+)'.*'a-b'", report) == ["wdie"]
    assert "name the profile" not in basp("check", "", None, edges)[1]


def test_pillow_is_not_imported_until_a_map_is_read():
    code = "import sys, basp_planner.cli.main, basp_planner.formats.occupancy_grid; "
    code += "sys.exit('PIL' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0


def test_the_plot_turns_the_map_and_marks_the_place_on_it(basp, tmp_path):
    # Turned by 45 degrees, the map's black block lies round (5, 0), on the lane from a to b.
    shades = np.full((100, 100), WHITE)
    shades[65:85, 15:35] = BLACK
    write_map(tmp_path, shades, resolution=0.1, origin=[5, -2.5 * math.sqrt(2), math.pi / 4])
    nodes = {"a": (3, 0), "b": (7, 0)}
    status, output = basp("plot", "a.png --map map.yaml", None, ["a-b"], nodes)
    assert status == 0 and "default vehicle" in output
    with Image.open(tmp_path / "a.png") as image:
        pixels = np.asarray(image.convert("RGB"))[:-80]  # without the legend
    block = np.argwhere((pixels == 20).all(axis=2))
    mark = np.argwhere((pixels == (0xE0, 0, 0)).all(axis=2))
    middle = np.median(block, axis=0)
    from_middle = abs(block - middle).sum(axis=1)
    half_diagonal = np.percentile(from_middle, 95)
    assert len(block) == pytest.approx(2 * half_diagonal**2, rel=0.15)  # a diamond, and no square
    assert len(mark) and (abs(mark - middle).sum(axis=1) < 1.2 * half_diagonal).all()


def test_the_plot_shows_profiles_and_penalties(basp, tmp_path):
    basp("plot", "a.svg", None, [("a-b", {"penalty": 5}), ("c-d", {"profiles": ["wide"]})])
    picture = (tmp_path / "a.svg").read_text(encoding="utf-8")
    assert "has a penalty" in picture and "only some load profiles" in picture
