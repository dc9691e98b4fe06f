"""`nav2_route_node`, which takes the place of the route server in a Nav2 stack."""
