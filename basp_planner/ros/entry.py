from basp_planner.ros import entry_point  # RENAMED

start = entry_point.run_executable  # RENAMED
