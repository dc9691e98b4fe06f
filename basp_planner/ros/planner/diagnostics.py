"""Word the planner's diagnostics."""

from basp_planner.errors import listing
from basp_planner.jit import COMPILED
from basp_planner.planner_state.site import Site
from basp_planner.ros.diagnostics import Diagnostic, RequestStatistics


def planner_diagnostics(site: Site, log: RequestStatistics) -> list[Diagnostic]:
    """Return the state of the roadmap, the restrictions and the requests."""
    return [
        _roadmap(site),
        _restrictions(site),
        Diagnostic("planning", "OK", "serving", log.values()),
    ]


def _roadmap(site: Site) -> Diagnostic:
    planner, fault = site.planner, site.roadmap_fault
    values = {"compiled": COMPILED, "refused": fault}
    if planner is None:
        return Diagnostic(
            "roadmap", "ERROR" if fault else "WARN", fault or "no roadmap yet", values
        )
    values |= {"nodes": len(planner.roadmap.nodes), "edges": len(planner.roadmap.edges)}
    if fault:
        return Diagnostic("roadmap", "WARN", f"the newest roadmap was refused: {fault}", values)
    return Diagnostic("roadmap", "OK", "ready", values)


def _restrictions(site: Site) -> Diagnostic:
    standing = site.restrictions
    if site.lost:
        level, message = "ERROR", site.lost
    elif site.unsaved and len(standing):
        level, message = "WARN", f"a restart would forget them: {site.unsaved}"
    else:
        level, message = "OK", f"{len(standing)} edges closed or slowed"
    values = {
        "closed": listing(standing.closed, 20),
        "slowed": listing(standing.slowed, 20),
        "file": site.file,
    }
    return Diagnostic("restrictions", level, message, values)
