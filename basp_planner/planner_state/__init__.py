"""What the planner node remembers between requests. Nothing here imports ROS."""
