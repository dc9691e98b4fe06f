"""The ROS 2 nodes, and the only code of the package that imports rclpy.

A node is a thin shell: it converts messages, and leaves every decision to the library. Each has a
folder, and the modules beside those folders are what the nodes share:

    entry_point, spinning        Start a node's process, spin it, and stop its vehicle before it ends.
    threaded_spinner             Keep the planner answering while one callback runs long.
    parameters, parameter_files  Declare settings as parameters, and warn of those that ROS would ignore.
    *_message, *_messages, cdr   Convert between messages and the library's types.
    frames, transforms           Bring poses and odometry into the roadmap's frame.
    planner_client               Call `plan_route`, and ask again if DDS may have lost the request.
    launching, demo/             What the launch files share, and the demos.
"""
