"""What a driver is doing, in the terms of DriveStatus."""

from basp_planner.driving.follower import Follower
from basp_planner.model.drive import Status, StopReason

_NOTICEABLE_BLOCK = 0.5  # [s]
_REPLANNING = StopReason("REPLANNING", "its route has changed or closed; it plans again from rest")
_BLOCKED = StopReason(
    "BLOCKED", "the base does not follow its commands; the drive goes on when it does"
)


def status_of(driver: Follower) -> Status:
    """Return the driver's status."""
    state, why = _state(driver)
    if not (journey := driver.last_journey):
        return Status(state, why)
    course = journey.course
    return Status(state, why, course.route_id, *course.nodes_around(journey.tracker.s))


def reason_to_wait(driver: Follower) -> StopReason | None:
    """Return what holds the vehicle and will pass, if anything does."""
    journey = driver.journey
    is_blocked = journey and journey.tracker.observer.override.blocked_for > _NOTICEABLE_BLOCK
    return driver.speed_control.hold or (_BLOCKED if is_blocked else None)


def _state(driver: Follower) -> tuple[str, StopReason | None]:
    wait = reason_to_wait(driver)
    if driver.journey and driver.journey.tracker.braking:
        return "BRAKING", driver.stopping or _REPLANNING
    if driver.journey:
        return "WAITING" if wait else "DRIVING", wait
    if driver.mission:
        wait = driver.planner_startup or wait
        return "WAITING" if wait else "PLANNING", wait
    if driver.outcome is None:
        return "IDLE", wait
    return ("ARRIVED", wait) if driver.outcome.reason == "SUCCESS" else ("STOPPED", driver.outcome)
