"""`fleet_node`, the ROS shell around `FleetManager`. `node` wires the other modules to it."""
