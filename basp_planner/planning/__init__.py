"""The planner: requests in, routes out."""
