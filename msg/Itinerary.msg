# A route as waypoints and the legs between them, for vehicles that make their own speed profile.
std_msgs/Header header
string route_id

# The roadmap's own edges, split only where the gear changes.
Waypoint[] waypoints
Leg[] legs
string[] warnings  # what of the plan they cannot convey

# The same route, split wherever it stops, turns, or its speed bound changes much. It may be empty.
Waypoint[] split_waypoints
Leg[] split_legs
string[] split_warnings

string revision  # of the roadmap that it was planned on, as in RoadmapChange; may be empty

string profile  # the load profile that it was planned for; empty for the vehicle's own limits
