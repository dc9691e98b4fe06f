"""Check what the demos leave behind. Import this only where ROS is there."""

import csv

import numpy as np
from ament_index_python.packages import get_package_prefix

from basp_planner import load_scenario
from support.fleet_checker import assert_apart
from support.shared import ROOT

DEMO = f"{get_package_prefix('basp_planner')}/lib/basp_planner/demo"


def checked_fleet_poses(folder, output):
    """Check a run of `demo fleet --csv poses.csv`. Return x, y and yaw, shape (times, vehicles, 3)."""
    assert "is halted" in output and "4 of 4 tasks finished" in output, output
    assert '"times":[0.0,' in (folder / "fleet_demo.html").read_text()
    scenario = load_scenario(ROOT / "config" / "fleet.yaml")
    rows = csv.DictReader((folder / "poses.csv").read_text().splitlines())
    table = np.array([[row[key] for key in ("t", "x", "y", "yaw")] for row in rows], float)
    table = table.reshape(-1, len(scenario.vehicles), 4)
    times, poses = table[:, 0, 0], table[:, :, 1:]
    assert_apart(scenario, times, poses)
    return poses
