"""A master control for vehicles that speak VDA 5050, in version 2.0, 2.1 or 3.0. Nothing here imports ROS.

The standard's terms:

- An *order* is a chain of nodes and edges to drive. Its *base* is the part that has been
  *released*: the vehicle drives that, and stops at its end. The rest is the *horizon*.
- An *update* is a further message of the same order. It starts with the last node of the base,
  which is its *stitching node*, and may release more and replace the horizon.
- An *instant action*, such as cancelOrder, is sent on a topic of its own and carried out at once.
- A *state* is the vehicle's report. It *echoes* an update when it has that update's ids.
- A *factsheet* is the vehicle's list of its limits, and of the optional fields that it takes.

Our terms: an `Itinerary` is a route as *waypoints* and *legs*, which become an order's nodes and
edges. A *made-up* waypoint is no node of the roadmap.

The parts, from the network upwards:

- `transport`, `broker` and `mqtt_session` carry MQTT messages.
- `state` and `factsheet` read messages. `order` and `serializer` write them.
- `channel` holds one vehicle's topics, and knows whether the vehicle is there and can drive.
- `session` sends, follows, pauses and cancels one vehicle's orders.
- `master` drives one vehicle to its goals over a session, for `vda5050_node`.
  A fleet uses the same session through `fleet.adapters.vda5050`.
"""
