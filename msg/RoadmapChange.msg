# How the planner's roadmap differs from the one that it had before.
string revision           # names the roadmap, with the vehicle's limits on paths; empty if unknown
string previous_revision  # empty where everything may have changed
string[] edges            # whose speed limit has changed
float64[] max_speeds      # [m/s] one for each of edges: 0 if closed or deleted, infinity if none
string[] redrawn          # edges that are new, or that differ in anything else
