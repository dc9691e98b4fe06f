"""Word the planner's diagnostics."""

from basp_planner.errors import listing
from basp_planner.jit import COMPILED
from basp_planner.planner_state.site import Site
from basp_planner.ros.diagnostics import Health, RequestLog


def health_of(site: Site, log: RequestLog) -> list[Health]:
    """Return the state of the roadmap, the restrictions and the requests."""
    return [_roadmap(site), _restrictions(site), Health("planning", "OK", "serving", log.values())]


def _roadmap(site: Site) -> Health:
    planner, fault = site.planner, site.roadmap_fault
    values = {"compiled": COMPILED, "refused": fault}
    if planner is None:
        return Health("roadmap", "ERROR" if fault else "WARN", fault or "no roadmap yet", values)
    values |= {"nodes": len(planner.roadmap.nodes), "edges": len(planner.roadmap.edges)}
    if fault:
        return Health("roadmap", "WARN", f"the newest roadmap was refused: {fault}", values)
    return Health("roadmap", "OK", "ready", values)


def _restrictions(site: Site) -> Health:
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
    return Health("restrictions", level, message, values)
