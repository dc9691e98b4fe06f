"""What a driver is doing, in the terms of DriveStatus."""

from basp_planner.driving.driver import Driver
from basp_planner.model.drive import Status, Stop


def status_of(driver: Driver) -> Status:
    """Return the driver's status."""
    state, why = _state(driver)
    if not (journey := driver.last_journey):
        return Status(state, why)
    course = journey.course
    return Status(state, why, course.route_id, *course.nodes_around(journey.tracker.s))


def _state(driver: Driver) -> tuple[str, Stop | None]:
    if driver.journey:
        return "BRAKING" if driver.journey.tracker.braking else "DRIVING", driver.stopping
    if driver.mission or driver.outcome is None:
        return "PLANNING" if driver.mission else "IDLE", None
    return ("ARRIVED", None) if driver.outcome.reason == "SUCCESS" else ("STOPPED", driver.outcome)
