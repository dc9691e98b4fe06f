"""`vda5050_node`, the ROS shell around `vda5050.master`."""
