from basp_planner.graph import pose_matching as _new  # RENAMED

ALIGNED = _new.ALIGNED_ANGLE  # RENAMED
EXACT = _new.EXACT_DISTANCE  # RENAMED
Ground = _new.ArcContext  # RENAMED
Stance = _new.PoseQuery  # RENAMED
appraise = _new.match_projections  # RENAMED
write_ends = _new.write_ends  # RENAMED
