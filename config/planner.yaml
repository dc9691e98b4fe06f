# Parameters for every node of the package. All values here are the defaults.
# `basp plan --vehicle` reads this file too. docs/ros.md lists every parameter.

# The planner and the follower must agree on the vehicle, so it is set for all nodes.
/**:
  ros__parameters:
    vehicle:
      max_speed: 1.7                 # m/s
      max_acceleration: 0.28         # m/s^2
      max_deceleration: 0.19         # m/s^2, positive
      max_lateral_acceleration: 0.56 # m/s^2, slows it in bends
      max_angular_speed: 1.0         # rad/s, in bends and on the spot
      max_angular_acceleration: 1.0  # rad/s^2
      max_reverse_speed: 0.5         # m/s; 0 forbids reversing
      turn_in_place: true
      min_turning_radius: 0.0        # m; edges that bend tighter are not used
      max_corner_deviation: 0.05     # m that it may leave the drawing by; with 0, the yaw rate may step
      heading_tolerance: 0.01        # rad; a smaller kink needs no turn on the spot
      avoid_reversing: false         # if true, reverse only where an edge or the route demands it
      # These have no limit unless they are set:
      # max_jerk: 0.5                # m/s^3
      # wheelbase: 1.2               # m from the fixed axle to the steered wheel; the next two need it
      # max_steering_angle: 1.57     # rad; less than a right angle rules out turns on the spot
      # max_steering_rate: 0.6       # rad/s
      # A request or a goal names a load profile in its field `profile`:
      # profiles:
      #   loaded: {max_speed: 1.0, max_deceleration: 0.15, length: 2.6}

/**/basp_planner:
  ros__parameters:
    time_limit: 5.0          # s of search, then the best route so far
    sample_period: 0.05      # s between trajectory samples
    path_spacing: 0.1        # m between path poses; the main cost of a request
    timed_path: true         # set it to false for Nav2's FollowPath
    max_pose_distance: 1.0   # m from a start or goal pose to an edge
    plan_on_goal_pose: false # if true, a click in RViz moves the vehicle

/**/basp_follower:
  ros__parameters:
    actuator_lag: 0.1        # s, a first guess of the base's time constant; it learns the rest
    max_tracking_error: 0.3  # m from the path at which it stops
    blocked_timeout: 120.0   # s to wait for a base that a safety controller holds; 0 is for ever
    odom_timeout: 0.5        # s
    transform_timeout: 1.0   # s; a static transform never ages

# /**/basp_vda5050:
#   ros__parameters:
#     version: "2.0"
#     manufacturer: acme
#     serial_number: agv7

# Choices that a layout leaves open go to the publisher:
# /**/roadmap_publisher:
#   ros__parameters:
#     vehicle_type: forklift
#     loaded: true
