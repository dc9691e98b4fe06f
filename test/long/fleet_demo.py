"""Run the fleet's demo at its full length, and check its true poses: ./dev long fleet_demo"""

import subprocess
import tempfile
from pathlib import Path

from support.demos import DEMO, checked_fleet_poses

RUNNER1 = 2  # its place in config/fleet.yaml
Y_OF_B2 = 12.0  # [m] its last stop


def main():
    with tempfile.TemporaryDirectory() as folder:
        command = [DEMO, "fleet", "--csv", "poses.csv"]
        run = subprocess.run(command, cwd=folder, stdout=subprocess.PIPE, text=True)
        print(run.stdout)
        assert run.returncode == 0
        poses = checked_fleet_poses(Path(folder), run.stdout)
    assert abs(poses[:, RUNNER1, 1].max() - Y_OF_B2) < 0.05
    print("The independent check found no overlap.")


if __name__ == "__main__":
    main()
