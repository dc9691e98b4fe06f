"""What a driver is doing, in the terms of DriveStatus."""

from basp_planner.driving.driver import Driver
from basp_planner.model.drive import Status, Stop

_NOTICEABLE_BLOCK = 0.5  # [s]
_BLOCKED = Stop("BLOCKED", "the base does not follow its commands; the drive goes on when it does")


def status_of(driver: Driver) -> Status:
    """Return the driver's status."""
    state, why = _state(driver)
    if not (journey := driver.last_journey):
        return Status(state, why)
    course = journey.course
    return Status(state, why, course.route_id, *course.nodes_around(journey.tracker.s))


def _state(driver: Driver) -> tuple[str, Stop | None]:
    hold = driver.speed_control.hold
    if driver.journey:
        tracker = driver.journey.tracker
        if tracker.braking:
            return "BRAKING", driver.stopping
        if not hold and tracker.observer.override.blocked_for > _NOTICEABLE_BLOCK:
            return "WAITING", _BLOCKED
        return "WAITING" if hold else "DRIVING", hold
    if driver.mission:
        if driver.planner_startup:
            return "WAITING", driver.planner_startup
        return "WAITING" if hold else "PLANNING", hold
    if driver.outcome is None:
        return "IDLE", hold
    return ("ARRIVED", hold) if driver.outcome.reason == "SUCCESS" else ("STOPPED", driver.outcome)
