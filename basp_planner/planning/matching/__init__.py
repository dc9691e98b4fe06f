"""Pose matching: find the points of the graph at which a route from or to a pose can start or finish.

`matcher` is the entry, and `request` its input. `levels` keeps floors apart, and `corner_candidates`
matches a start to the roundings of a corner that the graph does not hold. `barred_edges` serves an error's
wording. The geometry itself is in `graph/projection.py` and `graph/pose_matching.py`.
"""
