"""What the planner node remembers between requests. Nothing here imports ROS.

`state` holds the present roadmap, vehicle and restrictions. `restrictions` has the closed, slowed
and penalized edges and their file. `revisions` tells running drives how the roadmap and the vehicle
have changed, and `warm_up` loads the kernels that only some vehicles need.
"""
