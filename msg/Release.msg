# What a fleet lets a follower drive. Each message holds all that is left of it, and ends at rest.
# One with no samples names a new route: the follower brakes, forgets the old one, and echoes the id.
SpeedTrajectory trajectory  # its header has the frame, and route_id names the route
float64[] progress          # for each sample, the route's steps behind it, and the share of the next
bool keeps_stop             # the new route does not clear a call of stop, as the fleet has not seen one
