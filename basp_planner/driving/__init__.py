"""Following a route, and a simulated vehicle to do it. Nothing here imports ROS."""
