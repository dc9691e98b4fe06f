"""Drive one vehicle to its goals, or along given routes. This is `vda5050_node` without ROS.

`control.Master` is the way in. It works on one `mission` at a time, and has these parts:

- `router` gets the mission a route and keeps that valid. It asks the planner through `route_search`.
- `order_factory` begins each order, with `node_visit` and `used_ids`.
- `speed_rules` turns a speed cap and the planner's conditions into `order_limits`.
- `release` says how far to release, and `timeouts` how long to wait for a vehicle that is held up.
- `status` sums all this up for `drive_status`.
"""
