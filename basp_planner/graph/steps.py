from basp_planner.graph import curvature_steps as _new  # RENAMED

curvature_steps = _new.curvature_steps  # RENAMED
