string id
float64 x  # [m]
float64 y
string level
bool turn_in_place true

# An angle counts if it is not zero, or if its flag is set.
float64 heading           # [rad] shapes dubins and quintic curves
bool use_heading
float64 required_heading  # [rad] the yaw that the body must take here
bool use_required_heading

# For VDA 5050 orders. An empty array is unset.
string map_id
float64[<=1] allowed_deviation          # [m] within which the node counts as passed
float64[<=1] allowed_heading_deviation  # [rad]
Action[] actions
