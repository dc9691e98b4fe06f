"""`follower_node`, the ROS shell around the follower in `driving/`."""
