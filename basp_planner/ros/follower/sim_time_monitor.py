"""Notice when simulated time pauses, ends or is reset. No tick can: it runs on that time."""

from collections.abc import Callable

from rclpy.clock import Clock, ClockType
from rclpy.node import Node

from basp_planner.driving.follower import Follower
from basp_planner.model.drive import StopReason
from basp_planner.ros.runner import now

_PERIOD = 0.2  # [s]
_PAUSE = 2.0  # [s] of real time with simulated time at a standstill
_PAUSED = StopReason("CLOCK_PAUSED", "simulated time stands still; the drive goes on when it does")


class SimTimeMonitor:
    """Calls `halt` where a drive must end with no braking, and `show` while it is paused."""

    def __init__(
        self,
        node: Node,
        driver: Follower,
        halt: Callable[[StopReason], None],
        show: Callable[[], None],
    ) -> None:
        self._node, self._driver, self._halt, self._show = node, driver, halt, show
        self._stalled = self._read_at = 0.0
        node.create_timer(_PERIOD, self._watch, clock=Clock(clock_type=ClockType.STEADY_TIME))

    @property
    def pause(self) -> StopReason | None:
        """Why the drive waits, if it does."""
        return _PAUSED if self._driver.mission and self._stalled > _PAUSE else None

    def tick(self) -> float:
        """Return the time [s] of a tick."""
        self._stalled = 0.0
        return self._read()

    def _read(self) -> float:
        before, self._read_at = self._read_at, now(self._node)
        if self._read_at < before and self._node.get_clock().ros_time_is_active:
            # The vehicle is back at its start, where braking along the old path would drive it off.
            self._halt(StopReason("TRACKING_ERROR", "simulated time was reset"))
            base = self._driver.base
            base.odometry, base.fault = None, "no odometry has arrived since time was reset"
            self._show()
        return self._read_at

    def _watch(self) -> None:
        driver, node = self._driver, self._node
        self._read()  # a simulator may stay paused after a reset
        self._stalled = self._stalled + _PERIOD if driver.mission else 0.0
        if not self.pause:
            return
        patience = 0.0 if driver.journey else driver.settings.planner_timeout  # as after launch
        topic = node.resolve_topic_name("/clock")
        if driver.stopping:
            self._halt(driver.stopping)
        elif self._stalled > patience and not node.count_publishers(topic):
            self._halt(
                StopReason("NO_ODOMETRY", f"use_sim_time is true, and nothing publishes {topic}")
            )
        self._show()
