"""Plane curves. The rest of the package sees each as a chain of lines, circular arcs and clothoids.

- `segments` has that common form, and the operations on it.
- `curves` has the curves that an edge can be drawn with, and reduces each to segments. It uses
  `splines` for NURBS curves and `dubins` for Dubins paths.
- `trimming` cuts a part out of a NURBS curve, for an order that drives only part of an edge.
- `smoothing` fits a smooth curve to a bend that is drawn as a polyline.
- `transitions` joins two poses by three clothoids, which is how a corner is rounded.

Lengths are in metres and angles in radians. Headings and curvatures are positive to the left.
"""
