"""A route as waypoints and legs, for vehicles that make their own speed profile."""
