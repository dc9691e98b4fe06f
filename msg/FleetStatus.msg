# A whole fleet.
std_msgs/Header header
FleetVehicle[] vehicles
FleetTask[] tasks       # the open ones, the oldest first
FleetTask[] ended       # the last 100 others, the newest last
string roadmap_error    # why the newest roadmap was refused, or empty
