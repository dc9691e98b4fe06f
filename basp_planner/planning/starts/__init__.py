"""How a route begins when its start pose is not exactly on the graph, as a measured pose never is.

A pose within noise of an edge, a rounding or a node simply starts there. One further off needs a
*lead-in*: a way onto the roadmap that the vehicle can drive.

| Module | Job |
|---|---|
| `choice` | The entry: solves the request for each way to begin, and takes the best |
| `pose_request` | Such a request, and how far a start departs from its pose |
| `clear_match` | Recognises the usual pose, which has only one way to begin |
| `options` | Lists the ways to begin for any other |
| `merges`, `straight_moves` | The two kinds of lead-in: a curve onto a lane, and a turn and a line |
| `recent` | Remembers lead-ins, so that a vehicle on one can be replanned |
"""
