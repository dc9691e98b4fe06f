"""What a live fleet is doing, worked out from its `ControlLoop`. Nothing here changes the fleet.

`records` has the immutable results, with the field names of the ROS message `FleetStatus`.
"""
