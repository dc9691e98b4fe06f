from basp_planner.ros import clock, qos, spinning  # RENAMED

LATCHED = qos.LATCHED  # RENAMED
RELIABLE = qos.RELIABLE  # RENAMED
NEWEST = qos.BEST_EFFORT  # RENAMED
REQUESTS = qos.SERVICE_QOS  # RENAMED
seconds = clock.stamp_to_seconds  # RENAMED
now = clock.node_time  # RENAMED
run = spinning.spin_node  # RENAMED
CannotRunError = spinning.FatalNodeError  # RENAMED
close_with_node = spinning.close_on_shutdown  # RENAMED
