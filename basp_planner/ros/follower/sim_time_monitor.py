"""Notice when simulated time pauses, loses its publisher, or is reset.

The follower's own timer runs on simulated time, so it stops with it and can notice nothing.
This monitor has a second timer, on the steady clock.
"""

from collections.abc import Callable

from rclpy.clock import Clock, ClockType
from rclpy.node import Node

from basp_planner.driving.follower import Follower
from basp_planner.model.drive import StopReason
from basp_planner.ros.clock import node_time

_CHECK_PERIOD = 0.2  # [s] of real time
_PAUSE_THRESHOLD = 2.0  # [s] of real time with no tick, after which simulated time is paused
_PAUSED = StopReason("CLOCK_PAUSED", "simulated time stands still; the drive goes on when it does")


class SimTimeMonitor:
    """A watchdog on the follower's clock.

    It calls `halt` where a drive must end with no braking, and `publish_status` where the node's
    own timer would have.
    """

    def __init__(
        self,
        node: Node,
        follower: Follower,
        halt: Callable[[StopReason], None],
        publish_status: Callable[[], None],
    ) -> None:
        self._node = node
        self._follower = follower
        self._halt = halt
        self._publish_status = publish_status
        self._stalled_for = 0.0  # [s] of real time since the last tick of a drive
        self._last_time = 0.0  # [s] on the node's clock
        node.create_timer(_CHECK_PERIOD, self._check, clock=Clock(clock_type=ClockType.STEADY_TIME))

    @property
    def pause_reason(self) -> StopReason | None:
        """The reason to show while a drive waits for simulated time, or else None."""
        is_paused = self._follower.active_drive and self._stalled_for > _PAUSE_THRESHOLD
        return _PAUSED if is_paused else None

    def time_of_tick(self) -> float:
        """Note that the follower's timer has fired, and return the time [s]."""
        self._stalled_for = 0.0
        return self._read_clock()

    def _read_clock(self) -> float:
        """Return the node's time [s], and end the drive if simulated time has run backwards."""
        before = self._last_time
        self._last_time = node_time(self._node)
        if self._last_time < before and self._node.get_clock().ros_time_is_active:
            # The vehicle is back at its start, where braking along the old path would drive it off.
            self._halt(StopReason("TRACKING_ERROR", "simulated time was reset"))
            self._follower.base.discard_odometry("no odometry has arrived since time was reset")
            self._publish_status()
        return self._last_time

    def _check(self) -> None:
        follower = self._follower
        self._read_clock()  # a simulator may stay paused after a reset
        self._stalled_for = self._stalled_for + _CHECK_PERIOD if follower.active_drive else 0.0
        if not self.pause_reason:
            return
        # A goal that has not set off may have come just after a launch, before the simulator.
        max_wait = 0.0 if follower.is_under_way else follower.settings.planner_timeout
        topic = self._node.resolve_topic_name("/clock")
        if follower.stop_reason:  # it cannot brake while time stands still
            self._halt(follower.stop_reason)
        elif self._stalled_for > max_wait and not self._node.count_publishers(topic):
            message = f"use_sim_time is true, and nothing publishes {topic}"
            self._halt(StopReason("NO_ODOMETRY", message))
        self._publish_status()
