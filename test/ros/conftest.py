from importlib.util import find_spec

# ./dev test always has ROS. A plain pip install has none, and runs the other folders.
collect_ignore_glob = [] if find_spec("rclpy") else ["test_*.py"]
