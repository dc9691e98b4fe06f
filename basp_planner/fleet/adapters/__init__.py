"""The ways in which a live fleet talks to its vehicles.

`adapter` is the interface. `follower` implements it for ROS followers, with `tracing`. `vda5050`
implements it for VDA 5050 vehicles, with `legs` and `action_ids`. `connections` makes the adapters.
"""
