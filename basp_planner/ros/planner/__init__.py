"""`planner_node`."""
