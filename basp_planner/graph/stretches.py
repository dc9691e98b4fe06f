from basp_planner.graph import edge_segments as _new  # RENAMED

speed_bound = _new.speed_bound  # RENAMED
