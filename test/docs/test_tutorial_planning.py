"""Steps 1 to 3 of the tutorial, run as the page has them. test/ros/test_tutorial.py has the drives."""

import math
import shutil

import pytest
from pytest import approx

from basp_planner import load_roadmap
from support.manual import TUTORIAL, ShellStep
from support.shared import DATA

DESCRIBE = TUTORIAL.section("1. Describe the site and the vehicle")
CHECK = TUTORIAL.section("2. Check the layout")
PLAN = TUTORIAL.section("3. Plan a route")

# The limits in the page's agv.yaml.
TOP_SPEED = 1.0
ACCELERATION = 0.5
DECELERATION = 0.25


def straight_time(length, speed):
    """Return the time [s] from rest to rest along a line on which `speed` is reached."""
    return length / speed + speed / (2 * ACCELERATION) + speed / (2 * DECELERATION)


@pytest.fixture
def folder(tmp_path):
    TUTORIAL.save_files(tmp_path)
    return tmp_path


def test_an_imported_layout_is_checked_and_converted(folder):
    shutil.copy(DATA / "lif.json", folder / "plant.lif.json")
    (step,) = DESCRIBE.steps()
    step.run(folder)
    original = load_roadmap(DATA / "lif.json", vehicle_type="tug")
    assert load_roadmap(folder / "plant.yaml").nodes == original.nodes


def test_checking_and_planning_print_what_the_page_shows(folder):
    for step in CHECK.steps() + PLAN.steps():
        step.run(folder)
    for picture in ("site.png", "route.png"):
        assert (folder / picture).read_bytes().startswith(b"\x89PNG")


def test_the_times_on_straight_lanes_are_those_of_the_closed_form():
    to_east, to_rack, script = PLAN.steps()
    assert f"Time    {straight_time(8, TOP_SPEED):.2f} s" in to_east.shown
    diagonal = math.hypot(8, 4)
    shortcut_time = straight_time(diagonal, 0.4)
    assert f"{diagonal:.2f} m   {shortcut_time:.2f} s" in to_rack.shown
    assert f"{shortcut_time:.2f} s by shortcut" in script.shown
    assert f"after 1 s: x = {ACCELERATION / 2:.2f} m, {ACCELERATION:.2f} m/s" in script.shown
    assert TUTORIAL.figure("a `duration` of about {} s") == approx(straight_time(1, 0.2))


def test_the_time_round_the_corner_lies_between_a_straight_run_and_a_turn_on_the_spot():
    time = PLAN.figure("quickest 11.89 m {} s")
    quarter_turn = math.pi / 2 + 1  # at 1 rad/s and 1 rad/s^2
    with_a_stop = straight_time(8, TOP_SPEED) + quarter_turn + straight_time(4, TOP_SPEED)
    assert straight_time(11.89, TOP_SPEED) < time < with_a_stop
    saving = straight_time(math.hypot(8, 4), 0.4) - time
    assert PLAN.figure("and {} s quicker") == approx(saving, abs=0.05)


def test_an_output_that_differs_from_the_page_is_noticed():
    step = ShellStep("basp plan", "Route   a > b\n...\nTime    11.00 s\n")
    step.assert_printed("Route   a > b\nLength  8.00 m\nTime    11.00 s\n")
    with pytest.raises(AssertionError):
        step.assert_printed("Route   a > b\nTime    11.01 s\n")
