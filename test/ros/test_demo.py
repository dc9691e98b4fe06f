"""The executable `demo`. test/long/fleet_demo.py runs the fleet's demo at its full length."""

import subprocess

from basp_planner.ros.demo import fleet
from support.demos import DEMO, checked_fleet_poses


def test_the_demo_plans_reroutes_and_arrives():
    result = subprocess.run([DEMO], capture_output=True, text=True, timeout=300)
    assert result.returncode == 0, result.stderr
    for words in ("compiled search", "closed edge", "rerouted 1 time", "driven time"):
        assert words in result.stdout


def test_the_fleet_demo_ends_by_itself_and_its_true_poses_never_overlap(
    tmp_path, monkeypatch, capsys
):
    """Each vehicle only drives the 3 m out of its bay."""
    lane_nodes = {"tug1": ["s5"], "tug2": ["s10"], "runner1": ["s20"], "runner2": ["s25"]}
    monkeypatch.setattr(fleet, "_STOPS", lane_nodes)
    monkeypatch.setattr(fleet, "_WAIT_AT_STOP", 0.5)
    monkeypatch.setattr(fleet, "_HALT_SPEED", 0.4)
    monkeypatch.setattr(fleet, "_HALT_DURATION", 1.0)
    monkeypatch.setattr(fleet, "_TIME_LIMIT", 90.0)
    monkeypatch.chdir(tmp_path)
    assert fleet.run_fleet(["--csv", "poses.csv"]) == 0
    poses = checked_fleet_poses(tmp_path, capsys.readouterr().out)
    furthest_y = poses[:, :, 1].max(axis=0)
    assert (furthest_y > -0.05).all()  # each has reached the lane at y = 0
