"""The geometry, the reservations, the routing and the repair of a fleet's plans."""
