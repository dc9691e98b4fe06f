"""The follower, which turns routes into velocity commands, and a simulated base to try it on.

Nothing here imports ROS; `ros/follower/` and `ros/simulator/` wire it up. The "base" is the mobile
base: the motors and their controller, which take the commands and report odometry.

Read from the top down:

    follower             The state machine: when to plan, drive, reroute and stop.
    route_execution      A route while it is driven, with new routes spliced into it.
    tracker              The controller: one velocity command in each cycle.
      time_scaler        Feedforward: how fast to play the plan, within every limit.
      jerk/              The same for a vehicle with a `max_jerk`.
      feedback           Corrections for the error in the pose.
      steering/          The control law for a tricycle or a car, within its steering limits.
      pose_predictor     Where the commands already sent will take the base.

`release_follower` feeds the follower with the pieces of route that a fleet releases.
"""
