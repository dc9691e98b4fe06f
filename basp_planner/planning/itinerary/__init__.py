"""A route as waypoints and legs, for vehicles that make their own speed profile, as under VDA 5050.

Such a vehicle is not sent the planned trajectory. It gets the edges as they are drawn, each with a speed
that is safe along all of it, and how closely to pass each waypoint. `model/itinerary.py` has the result's
types, and `vda5050/` writes it as an order.

| Module | Job |
|---|---|
| `build` | The entry: `itinerary_of` |
| `runs` | Divide the route into runs, which are parts of one edge that are driven in one go |
| `shapes` | An edge as drawn, and any part of it as a NURBS curve |
| `speed_bounds` | The safe speed along a run, and where to cut it into legs |
| `turns` | Extra yaws that make the vehicle turn on the spot the planned way round |
| `waypoints`, `draft` | Make the waypoints, and collect them with the legs under unique ids |
"""
