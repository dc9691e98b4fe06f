# A route as waypoints and the legs between them, for vehicles that make their own speed profile.
std_msgs/Header header
string route_id
Waypoint[] waypoints
Leg[] legs
