"""A master control for VDA 5050 vehicles. Nothing here imports ROS."""
