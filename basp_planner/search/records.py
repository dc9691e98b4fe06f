from basp_planner.search.query import NO_CAPS  # noqa: F401  # RENAMED
