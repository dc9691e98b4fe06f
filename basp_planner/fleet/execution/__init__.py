"""Run real vehicles: release to them, remember their tasks, and plan aside. No ROS is in here."""
