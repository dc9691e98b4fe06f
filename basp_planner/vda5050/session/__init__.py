"""Send, follow, pause and cancel one vehicle's orders, for `vda5050_node` and for a fleet alike.

`order_session.OrderSession` is the way in. The other modules are its parts:

- `delivery` sends one order, update by update. `progress` and `rejection` read the states for it.
- `cancellation` and `pause` stop the vehicle, each by an `instant_action`.
"""
