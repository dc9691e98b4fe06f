"""Where vehicles can be, and which of those places overlap."""

from basp_planner.versions import require

require("shapely")
