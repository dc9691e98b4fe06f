"""The quickest walk through the configuration graph, and its speed profile.

`planning/` gives `solver.Solver` a `query.SearchQuery`, and gets an `outcome.SearchOutcome`. The
method is that of "The Bounded Acceleration Shortest Path problem" (arXiv 2103.02914), which these
modules call "the paper". docs/algorithm.md explains it.

| Modules | Job |
|---|---|
| `query`, `outcome`, `solver` | What is asked, what is answered, and running a search to its limits |
| `profile`, `walk`, `sampling` | Time a path, and evaluate its motion |
| `penalties` | What a path pays for its edges, beside its time |
| `astar`, `frontier`, `labels`, `pruning`, `workspace` | A* over paths |
| `heuristic`, `heuristic_tables`, `customization` | A*'s lower bounds, and the tables behind them |
| `envelope`, `arc_costs` | Fixed arc costs whose sum bounds the time of any path |
| `elimination`, `hierarchy`, `distances`, `approach` | The least sum of those costs to a goal |
| `dijkstra`, `landmarks`, `relaxed` | Bounds and routes that ignore acceleration |
| `lattice`, `lattice_graph` | The paper's pseudo-polynomial algorithm |

The words and symbols, of which `graph/tables.py` defines the first three:

- An *arc* joins two vertices of the graph, and consists of *pieces* with constant bounds.
- An *END record* is one way to start or finish a route, at a vertex or inside an arc.
- A *connector* is a chain of arcs outside the graph, between a start or goal and the graph.
- `w` is speed squared [m^2/s^2]. At constant acceleration it is linear in the distance s.
- `up` and `down` [m/s^2] bound dw/ds. They are twice the acceleration and the deceleration.
- A *cap* is an upper bound on w. A request's cap of zero closes an arc.
- A *stage* is the number of `via` nodes that a path has passed.
- A *penalty* [s] is added for driving an edge. A path's *cost* is its time plus its penalties, and the
  best walk is that of least cost. With no penalties, that is the quickest.

Most functions here are Numba kernels (see `jit.py`). They work on arrays of records and allocate
nothing, so their callers pass in the arrays that they write. Indexing such an array gives a view:
after `label = labels[3]`, assigning to `label["arc"]` changes the array.
"""
