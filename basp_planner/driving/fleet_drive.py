# ruff: noqa  # RENAMED
# fmt: off  # RENAMED
from basp_planner.driving.release_follower import ReleaseFollower as ReleaseFollower  # RENAMED
from basp_planner.driving.release_follower import Release as Release  # RENAMED
from basp_planner.driving.release_follower import FollowerReport as FollowerReport  # RENAMED

FleetDrive = ReleaseFollower  # RENAMED
Tidings = FollowerReport  # RENAMED
