"""What the planner node remembers between requests. Nothing here imports ROS.

`state` holds the present roadmap, vehicle and restrictions. `restrictions` has the closed and
slowed edges and their file, and `revisions` tells running drives how a roadmap has changed.
"""
