"""`sim_node`, the ROS shell around the simulated base in `driving/`."""
