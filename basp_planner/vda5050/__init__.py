"""VDA 5050 orders, and their delivery over MQTT. Nothing here imports ROS."""
