"""`nav2_route_node`, which takes the place of the route server in a Nav2 stack. See docs/nav2.md.

The logic needs neither ROS nor Nav2:

    ids            Give each node and edge the 16-bit number by which Nav2 knows it.
    route_graph    A prepared roadmap, and the closures and costs that `adjust_edges` has set.
    router         Plan for a Nav2 goal, from the best start that works.
    route          A planned route in Nav2's terms.
    progress       Find where on its route the vehicle is.
    speed_limit    Turn a route's speed profile into limits that a Nav2 controller can obey.
    driven_route   Join those two: the nodes passed, and the limit at the vehicle's place.
    tracker        Follow a goal to its end: reroute, brake, and say what limit is in force.
    error_codes    Map the library's errors to Nav2's codes.
    settings       The parameters. `plugins` reads those that configure nav2_route's plugins.

The rest wires it to ROS. No other node imports any of this, so only this one needs `nav2_msgs`:

    node           The entry point, which first checks that `nav2_msgs` is installed.
    server         The lifecycle node, with its parameters and services.
    route_planner  Search in the background for both actions, and publish the routes.
    goal_server    What the two actions share.
    compute_action, track_action   `compute_route`, and `compute_and_track_route` with `speed_limit`.
    graph_keeper   Load and prepare graphs, and keep the newest.
    vehicle_state  The vehicle's pose from tf, and its speed.
    worker         Run searches on other threads, and hand back their results.
    messages, bond Build Nav2's messages, and send the heartbeat that its lifecycle manager awaits.
"""
