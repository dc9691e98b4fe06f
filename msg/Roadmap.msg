# Everything that a native roadmap file holds.
std_msgs/Header header  # an empty frame_id means "map"
RoadmapNode[] nodes
RoadmapEdge[] edges
Station[] stations
