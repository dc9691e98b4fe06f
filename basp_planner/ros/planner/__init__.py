"""The executable `planner_node`, which serves routes on the roadmap that it subscribes to.

`node` wires the parts together. A `plan_route` request passes through them in this order:

1. `services` receives it, and turns any exception into an error code.
2. `request_handler` reads its start and goal, and calls the library's `Planner`.
3. `planned_route` converts the route to messages, and fills in the response.
4. `route_publisher` publishes it.

Beside that, `state_manager` keeps the `Planner` up to date, `startup` decides when the services
appear, and `markers` and `diagnostics` show what is going on.
"""
