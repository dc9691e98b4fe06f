"""Where vehicles can be, and which of those places overlap.

`tracks` holds the vertices and moves, and `zones` the floor that they cover. `type_graph` adds one
vehicle type to the tracks through `track_builder`, and `pose_matching` puts a vehicle on them.
`type_planner` makes a type's single-vehicle planner. The parent package defines the terms.
"""

from basp_planner.versions import require

require("shapely")
