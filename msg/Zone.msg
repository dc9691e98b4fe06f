# Limits on part of an edge.
float64 start  # [m] from the edge's source, whichever way it is driven
float64 end
Limits limits
