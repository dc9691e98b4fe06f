"""Pictures of roadmaps, routes and benchmarks, written to files.

`layout`, `route` and `charts` each write one kind of picture, with the helpers of `canvas`, and `walls`
draws a map under a layout. They need Matplotlib. `sketch` does not, and also serves the RViz markers and
the fleet's replay page.
"""
