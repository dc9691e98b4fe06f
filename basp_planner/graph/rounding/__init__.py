"""Roundings: paths of continuous curvature that stand in for a corner and part of its legs."""
