from basp_planner.fleet.dispatch.task_queue import broken_link as broken_link  # RENAMED
