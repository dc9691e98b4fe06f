"""`vda5050_node`."""
