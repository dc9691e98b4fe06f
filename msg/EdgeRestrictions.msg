# The edges that are closed, slowed or penalized now.
std_msgs/Header header
string[] closed             # through restrict_edges
string[] slowed
float64[] max_speeds        # [m/s] one for each of slowed
string[] closed_by_roadmap

# What else a running drive must answer to.
RoadmapChange roadmap_change  # the newest
VehicleLimits vehicle
VehicleLimits[] profiles      # the vehicle in each of its load profiles

string[] penalized   # through restrict_edges
float64[] penalties  # [s] one for each of penalized
