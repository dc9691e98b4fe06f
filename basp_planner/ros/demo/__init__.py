"""The executable `demo`, and the private ROS domain in which it and the tests run the real nodes."""
