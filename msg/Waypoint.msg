string id
float64 x          # [m]
float64 y
string level
float64 deviation  # [m] within which the route leaves its edges to pass it
float64[<=1] yaw   # [rad] of the body, where the route prescribes one
float64[<=1] yaw_deviation  # [rad] that the layout allows
string map_id
bool made_up       # it is no node of the roadmap
Action[] actions

# The plan on reaching it.
float64 time       # [s]
float64 speed      # [m/s] negative in reverse
float64 heading    # [rad] of the body on the edge as drawn, or yaw where there is one
