"""Roundings: the curves on which a vehicle takes a corner without stopping.

A *corner* is a step in heading (a *kink*) or in curvature, from one lane to the next. Its *entry*
is the lanes that lead up to it, and its *exit* those that lead on; these are its two *sides*. A
rounding replaces the same length of either side, its *trim*, by three clothoids with continuous
curvature. It stays within the vehicle's `max_corner_deviation` of the drawing.

- `records` has the arrays that all of these modules work on.
- `corners` finds the corners, and `compound_corners` the pairs that are better rounded as one.
- `corner_path` puts a corner's lanes on one scale of distance.
- `design` finds the quickest rounding up to a given trim. `deviation` and `timing` measure each attempt.
- `selection` chooses the roundings that go into the graph, and `pipeline` runs it for all corners.
- `candidates` offers narrower ones to a route that starts or ends near a corner.
"""
