# The planner's parameters vehicle.* of these names. All are zero where they are unknown.
float64 max_speed                 # [m/s]
float64 max_reverse_speed         # [m/s]
float64 max_acceleration          # [m/s^2]
float64 max_deceleration          # [m/s^2]
float64 max_lateral_acceleration  # [m/s^2]
float64 max_angular_speed         # [rad/s]
float64 max_angular_acceleration  # [rad/s^2]
