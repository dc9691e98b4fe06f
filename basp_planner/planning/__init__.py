"""The planner for one vehicle: requests in, routes out.

`search/` knows only numbered arcs. This package turns a request, with its ids and poses, into a query
for it, and turns the walk that comes back into a `Route`. `planner.Planner` takes these steps:

| Step | Modules |
|---|---|
| Once, build the graph of each load profile | `prepared` |
| Check the arguments | `arguments` |
| Find where the start and the goal lie on the graph | `terminal`, `terminal_resolver`, `matching/` |
| Apply closures, speed limits and penalties | `restrictions`, `restriction_cache` |
| From a pose that is not exactly on the graph, choose how to begin | `starts/` |
| Search | `request_solver`, `trivial_walks`, and for many routes at once `matrix` |
| With a `max_jerk`, time the walk anew | `jerk/` |
| Describe the result | `route`, `motion`, `rest_phases`, `curvature_ramps`, `steering_ramps` |
| Describe it for VDA 5050 | `itinerary/` |
| Or say why there is none | `explain`, and for a corner that is too sharp `needed_deviation` |

`survey` finds a roadmap's problems for `basp check`. `search/__init__.py` defines the words that the two
packages share: END record, connector, w, cap, stage, penalty and cost.
"""
