"""The ROS 2 nodes, and the only code of the package that imports rclpy.

A node is a thin shell: it converts messages, and leaves every decision to the library. Each has a
folder, and the modules beside those folders are what the nodes share.
"""
