from basp_planner.fleet.tasks.estimates import why_no_route  # RENAMED


def broken_link(kind, places) -> str:  # type: ignore[no-untyped-def]  # noqa  # RENAMED
    return why_no_route(kind.planner, places)  # RENAMED
