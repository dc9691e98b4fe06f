# What a follower tells its fleet.
std_msgs/Header header
string route_id   # of the last Release with no samples
float64 progress  # along that route, as in Release. It reaches `released` only at rest
float64 released  # where the newest release ends
bool idle         # it is at rest, with nothing to drive
bool located      # whether the next four are known
float64 x         # [m]
float64 y         # [m]
float64 yaw       # [rad]
float64 speed     # [m/s]
string reason     # why it does not drive its route, or empty
string message
