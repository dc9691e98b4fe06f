from basp_planner.graph import projection as _new  # RENAMED

ANY_EDGE = _new.ANY_EDGE  # RENAMED
FOOT = _new.PROJECTION  # RENAMED
Foot = _new.Projection  # RENAMED
FootFinder = _new.ArcProjector  # RENAMED
Search = _new.ProjectionQuery  # RENAMED
