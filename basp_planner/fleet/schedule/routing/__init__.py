"""Find plans that keep clear of each other.

`router` plans one vehicle's tour among the others' reservations. It runs the kernel in `search`,
which `heuristic_tables` guide. `insertion` plans several vehicles in turn, and `improvement` plans
a few again in another order. The parent package defines the terms.
"""
