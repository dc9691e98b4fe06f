# ruff: noqa  # RENAMED
# fmt: off  # RENAMED
from basp_planner.driving.follower import Follower as Follower  # RENAMED

Driver = Follower  # RENAMED
