# A route as a timed motion.
std_msgs/Header header   # the stamp is the time at which t is 0
string route_id

# One entry a sample.
float64[] t              # [s]
float64[] s              # [m] driven, in either gear
float64[] x              # [m]
float64[] y              # [m]
float64[] yaw            # [rad] of the body
float64[] speed          # [m/s] negative in reverse
float64[] acceleration   # [m/s^2] the rate of change of speed
float64[] angular_speed  # [rad/s]

# What it passes, in order. These may be empty.
string[] node_ids
float64[] node_times     # [s]
string[] node_levels
string[] edge_ids

string revision          # of the roadmap that it was planned on, as in RoadmapChange; may be empty
string profile           # the load profile that it was planned for; empty for the vehicle's own limits

float64[] steering_angle # [rad] one entry a sample, positive to the left; empty without a wheelbase
