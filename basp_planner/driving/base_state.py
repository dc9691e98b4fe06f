"""What the follower knows of its mobile base, and keeps from one route to the next."""

from basp_planner.driving.kinematics import ZERO_VELOCITY, Odometry, Velocity
from basp_planner.driving.override import OverrideMonitor
from basp_planner.driving.pose_predictor import PosePredictor
from basp_planner.driving.response_estimator import ResponseEstimator
from basp_planner.driving.settings import FollowerSettings
from basp_planner.driving.speed_estimator import SpeedEstimator
from basp_planner.driving.steering.observer import WheelObserver
from basp_planner.model.drive import StopReason

# Below both of these, the base counts as at rest.
_REST_SPEED = 0.015  # [m/s]
_REST_YAW_RATE = 0.05  # [rad/s]
_AGE_OF_ANOTHER_CLOCK = 1000.0  # [s] a stamp this far off suggests a mix of real and simulated time


class BaseState:
    """The base's newest odometry, and the estimators that learn how it behaves.

    Attributes:
        odometry: The newest report, or None if there is no usable one. The node sets it.
        response_estimator: What has been learnt of its delay, lags and gains, once it has driven.
        wheel: Where its steered wheel is, if it has one. The node passes it each measured angle.
    """

    def __init__(self) -> None:
        self.odometry: Odometry | None = None
        self.response_estimator: ResponseEstimator | None = None
        self.wheel = WheelObserver()
        self._why_no_odometry = "no odometry has arrived"
        self._speed_estimator = SpeedEstimator()

    def discard_odometry(self, why: str) -> None:
        """Go without odometry until the next report, and tell the user `why` if a drive needs it."""
        self.odometry = None
        self._why_no_odometry = why

    def forget_response(self) -> None:
        """Learn the base's response afresh on the next route."""
        self.response_estimator = None

    def fresh_odometry(self, now: float, settings: FollowerSettings) -> Odometry | StopReason:
        """Return the odometry, or why it is of no use at time `now` [s]."""
        if self.odometry is None:
            return StopReason("NO_ODOMETRY", self._why_no_odometry)
        age = now - self.odometry.stamp
        if abs(age) <= settings.odom_timeout:
            return self.odometry
        message = f"the odometry is {age:.2f} s old"
        if abs(age) > _AGE_OF_ANOTHER_CLOCK:
            message += "; do all nodes agree on use_sim_time?"
        return StopReason("NO_ODOMETRY", message)

    @property
    def is_moving(self) -> bool:
        """Whether the base reports too much motion for a plan from rest."""
        odometry = self.odometry
        if odometry is None:
            return False
        return abs(odometry.speed) >= _REST_SPEED or abs(odometry.angular_speed) >= _REST_YAW_RATE

    def new_predictor(
        self, now: float, settings: FollowerSettings, starts_moving: bool
    ) -> PosePredictor:
        """Return a pose predictor for a route that begins at `now` [s]. There must be odometry.

        Unless the route `starts_moving`, the reported twist is taken for noise.
        """
        odometry = self.odometry
        assert odometry is not None
        estimator = self.response_estimator
        if estimator is None or estimator.initial_lag != settings.actuator_lag:
            estimator = ResponseEstimator(settings.actuator_lag)
            self.response_estimator = estimator
        twist = Velocity(odometry.speed, odometry.angular_speed)
        command = twist if starts_moving else ZERO_VELOCITY
        override = OverrideMonitor(self._speed_estimator, settings.max_speed_lead)
        self.wheel.resume(now, odometry)
        return PosePredictor(estimator, override, self.wheel, odometry, now, command)
