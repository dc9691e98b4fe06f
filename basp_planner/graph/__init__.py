"""The configuration graph of one roadmap for one vehicle, as flat arrays.

A roadmap has *nodes* and *edges*. The graph that the search runs on has *vertices*, which also fix
the vehicle's heading, gear and curvature, and *arcs*, which drive, stop or turn between them.
`build.build_graph` makes the one from the other, in these steps:

1. `lanes` divides the edges into *lanes*. A lane is a smooth part of an edge, driven in one
   direction and one gear. It consists of *segments*: lines, circular arcs or clothoids with
   constant limits. Lanes run between *positions*: the nodes, and the corners inside edges.
2. `junctions` makes the vertices at the positions, and the arcs that pass, stop and turn there.
3. `rounding` designs the curves that cut the corners between lanes.
4. `arc_writer` writes the arcs along the lanes and the roundings, and `build` connects them.

`bounds` and `steering_bounds` give the speed bounds of the arcs that drive. `turning` and `steering`
give the times of those that stop.

The other modules serve a request whose start or goal is not at a vertex. `projection` and
`pose_matching` find where a pose lies on the arcs, and `connectors` and `merge_curves` make the
further arcs that such a route needs.

`tables` describes the arrays. Throughout, w is the speed squared [m^2/s^2], a *heading* is the
direction of travel, and a *yaw* is that of the vehicle's body. They differ by pi in reverse.
"""
