# The planner's parameters vehicle.* of these names. All are zero where they are unknown.
float64 max_speed                 # [m/s]
float64 max_reverse_speed         # [m/s]
float64 max_acceleration          # [m/s^2]
float64 max_deceleration          # [m/s^2]
float64 max_lateral_acceleration  # [m/s^2]
float64 max_angular_speed         # [rad/s]
float64 max_angular_acceleration  # [rad/s^2]

# Each of these is zero if the vehicle has no such limit.
float64 max_jerk            # [m/s^3]
float64 wheelbase           # [m]
float64 max_steering_angle  # [rad]
float64 max_steering_rate   # [rad/s]

bool turn_in_place
float64 min_turning_radius  # [m]

string profile         # the load profile that these limits belong to; empty for the vehicle's own
string[] barred_edges  # those whose profiles do not admit it
