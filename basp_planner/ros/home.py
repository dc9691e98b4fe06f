from basp_planner.ros import ros_home  # RENAMED

home = ros_home.package_folder  # RENAMED
node_file = ros_home.node_file  # RENAMED
