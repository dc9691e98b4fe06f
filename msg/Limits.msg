# Bounds that tighten the vehicle's own.
float64 UNSET=-1.0

float64 max_speed -1.0                 # [m/s] 0 closes the edge
float64 min_speed -1.0                 # [m/s]
float64 max_acceleration -1.0          # [m/s^2]
float64 max_deceleration -1.0          # [m/s^2] positive
float64 max_lateral_acceleration -1.0  # [m/s^2]
float64 max_angular_speed -1.0         # [rad/s] in bends
